#include "tokenizer.hpp"

#include <optional>

#include "common.hpp"

namespace submin {
namespace {

nb::tuple tokenize(nb::bytes text, int delimiter, nb::bytes comments, bool bare_comments,
                   bool verbatim) {
    const std::string_view view(text.c_str(), text.size());
    const Dialect dialect{char(delimiter), comments.c_str(), bare_comments, verbatim};
    std::optional<Tokenizer> done;
    {
        nb::gil_scoped_release unlocked;
        done.emplace(view, dialect, python_pulse());
    }
    nb::list words;
    for (const std::string_view word : done->vocabulary.words) {
        PyObject* decoded = PyUnicode_DecodeUTF8(word.data(), word.size(), "replace");
        if (!decoded) throw nb::python_error();
        words.append(nb::steal(decoded));
        if (PyErr_CheckSignals() != 0) throw nb::python_error();
    }
    return nb::make_tuple(to_numpy(std::move(done->starts)), to_numpy(std::move(done->lines)),
                          to_numpy(std::move(done->kinds)), to_numpy(std::move(done->digits)),
                          to_numpy(std::move(done->exponents)), words, done->open_quote);
}

}  // namespace

void bind_tokenizer(nb::module_& module) { module.def("tokenize", tokenize); }

}  // namespace submin
