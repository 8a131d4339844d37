#include "parametric/chain.hpp"

#include "bindings/common.hpp"

namespace submin {
namespace {

void chain_prox(In<double> center, In<double> weight, In<double> capacity, Maybe<Node> arcs,
                double unit, double weight_unit, double infinite, bool may_scan,
                double seconds_left, Out<double> x) {
    const Chain chain{Node(x.size()),
                      center.data(),
                      weight.data(),
                      capacity.data(),
                      weight.size() == 1,
                      capacity.size() == 1,
                      arcs ? arcs->data() : nullptr,
                      unit,
                      weight_unit,
                      infinite};
    WithoutGil released(seconds_left);
    if (chain.even_weights)
        TautString<true>(chain, x.data()).solve(may_scan, released.interrupt());
    else
        TautString<false>(chain, x.data()).solve(may_scan, released.interrupt());
}

}  // namespace

void bind_chain(nb::module_& module) {
    module.def("is_chain",
               [](In<Node> edges) { return is_chain(edges.data(), Node(edges.size() / 2)); });
    module.def("chain_prox", &chain_prox, "center"_a, "weight"_a, "capacity"_a, "arcs"_a.none(),
               "unit"_a, "weight_unit"_a, "infinite"_a, "may_scan"_a, "seconds_left"_a, "x"_a);
}

}  // namespace submin
