#include "opposites.hpp"

#include "common.hpp"

namespace submin {

void bind_opposites(nb::module_& module) {
    module.def("share_with_opposites", [](In<Node> arcs) {
        const nb::gil_scoped_release released;
        Pulse pulse = python_pulse();
        return Opposites(arcs.data(), arcs.size() / 2).share_of_arcs(pulse);
    });
    module.def("join_opposites", [](In<Node> arcs, In<Int> capacities, Out<Node> ends,
                                    Out<Int> forward, Out<Int> backward, Out<Int> places) {
        const nb::gil_scoped_release released;
        Pulse pulse = python_pulse();
        return Opposites(arcs.data(), arcs.size() / 2)
            .join(capacities.data(), ends.data(), forward.data(), backward.data(), places.data(),
                  pulse);
    });
    module.def("flow_on_arcs", [](In<Int> flow, Out<Int> places) {
        const nb::gil_scoped_release released;
        Pulse pulse = python_pulse();
        flow_on_arcs(flow.data(), places.data(), places.size(), pulse);
    });
}

}  // namespace submin
