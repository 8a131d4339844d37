#include "bindings/common.hpp"
#include "io/lzw.hpp"
#include "io/tokenizer.hpp"

namespace submin {
namespace {

nb::tuple tokenize(nb::bytes text, int delimiter, nb::bytes comments, bool bare_comments,
                   bool verbatim) {
    const std::string_view view(text.c_str(), text.size());
    const Dialect dialect{char(delimiter), comments.c_str(), bare_comments, verbatim};
    Tokenizer done(view, dialect, WithoutGil().interrupt());
    nb::list words;
    for (const std::string_view word : done.vocabulary.words) {
        PyObject* decoded = PyUnicode_DecodeUTF8(word.data(), word.size(), "replace");
        if (!decoded) throw nb::python_error();
        words.append(nb::steal(decoded));
        if (PyErr_CheckSignals() != 0) throw nb::python_error();
    }
    return nb::make_tuple(to_numpy(done.starts), to_numpy(done.lines), to_numpy(done.kinds),
                          to_numpy(done.digits), to_numpy(done.exponents), words, done.open_quote);
}

}  // namespace

void bind_io(nb::module_& module) {
    module.def("tokenize", tokenize);
    module.def("nearest_floats", [](In<Int> digits, In<Int> exponents, Out<double> floats) {
        WithoutGil().interrupt().each(floats.size(), [&](std::size_t i) {
            floats.data()[i] = nearest_float(digits.data()[i], exponents.data()[i]);
        });
    });
    module.def("lzw_codes_exist", [](nb::bytes data) {
        return lzw_codes_exist(static_cast<const std::uint8_t*>(data.data()), data.size());
    });
}

}  // namespace submin
