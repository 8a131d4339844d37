#include "lzw.hpp"

#include "common.hpp"

namespace submin {

void bind_lzw(nb::module_& module) {
    module.def("lzw_codes_exist", [](nb::bytes data) {
        return lzw_codes_exist(static_cast<const std::uint8_t*>(data.data()), data.size());
    });
}

}  // namespace submin
