// libFuzzer's entry to the C++ that reads files. An input's first byte picks the dialect.
#include <cstdlib>

#include "io/lzw.hpp"
#include "io/tokenizer.hpp"

using namespace submin;

namespace {

void require(bool holds) {
    if (!holds) std::abort();
}

// What Python takes on trust.
void check_rows(const Tokenizer& done) {
    const std::size_t fields = done.kinds.size();
    require(done.digits.size() == fields && done.exponents.size() == fields);
    require(done.starts.size() == done.lines.size() + 1 && done.starts.back() == Int(fields));
    for (std::size_t row = 1; row < done.starts.size(); ++row)
        require(done.starts[row - 1] < done.starts[row] &&
                done.kinds[done.starts[row] - 1] != kEmpty);
    for (std::size_t i = 0; i < fields; ++i)
        require(done.kinds[i] != kWord ||
                std::size_t(done.digits[i]) < done.vocabulary.words.size());
}

void check_against_the_c_library(const std::string& word) {
    const Field field = read_number(word);
    if (field.kind > kDecimal) return;
    char* end;
    require(nearest_float(field.digits, field.exponent) == std::strtod(word.c_str(), &end));
    require(end == word.c_str() + word.size());
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    if (!size) return 0;
    lzw_codes_exist(data + 1, size - 1);
    const int bits = data[0];
    const Dialect dialect{" ,;\t"[bits & 3], bits & 4 ? "#%c" : "", bool(bits & 8), bool(bits & 16)};
    const Tokenizer done({reinterpret_cast<const char*>(data + 1), size - 1}, dialect, {});
    check_rows(done);
    for (const std::string_view word : done.vocabulary.words)
        check_against_the_c_library(std::string(word));
    return 0;
}
