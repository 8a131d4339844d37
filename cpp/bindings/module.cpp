#include "bindings/common.hpp"

namespace submin {
void bind_network(nb::module_&);
void bind_parametric(nb::module_&);
void bind_chain(nb::module_&);
void bind_curves(nb::module_&);
void bind_sums(nb::module_&);
void bind_labels(nb::module_&);
void bind_planar(nb::module_&);
void bind_io(nb::module_&);
}  // namespace submin

NB_MODULE(_core, module) {
    module.doc() =
        "The inner loops of submin. Arguments are trusted: the Python layers check them.";
    // A daemon thread that is solving when Python exits still holds its network.
    nanobind::set_leak_warnings(false);
    nanobind::register_exception_translator([](const std::exception_ptr& error, void*) {
        try {
            std::rethrow_exception(error);
        } catch (const submin::OutOfTime&) {
            const auto errors = nanobind::module_::import_("submin.errors");
            PyErr_SetNone(errors.attr("OutOfTime").ptr());
        } catch (const std::overflow_error& overflow) {
            const auto errors = nanobind::module_::import_("submin.errors");
            PyErr_SetString(errors.attr("RangeError").ptr(), overflow.what());
        }
    });
    submin::bind_network(module);
    submin::bind_parametric(module);
    submin::bind_chain(module);
    submin::bind_curves(module);
    submin::bind_sums(module);
    submin::bind_labels(module);
    submin::bind_planar(module);
    submin::bind_io(module);
}
