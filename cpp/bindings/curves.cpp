#include "terms/curves.hpp"

#include "bindings/common.hpp"

namespace submin {
namespace {

Runs runs(const In<Int>& starts) { return {starts.size() - 1, starts.data()}; }

template <class Amount>
void bind_for_amounts(nb::module_& module) {
    module.def("sort_by_ratio",
               [](In<Int> starts, In<Int> cost, In<Amount> amount, Out<Int> order) {
                   sort_by_ratio(runs(starts), cost.data(), amount.data(), order.data(),
                                 WithoutGil().interrupt());
               });
    module.def("prove_prefixes", [](In<Int> starts, In<Int> cost, In<Int> gain, In<Amount> amount,
                                    In<Int> length, Out<Int> dual) {
        prove_prefixes(runs(starts), cost.data(), gain.data(), amount.data(), length.data(),
                       dual.data(), WithoutGil().interrupt());
    });
}

}  // namespace

void bind_curves(nb::module_& module) {
    module.def("hull_depths", [](In<Int> starts, In<double> x, In<double> y, Out<double> depth) {
        hull_depths(runs(starts), x.data(), y.data(), depth.data(), WithoutGil().interrupt());
    });
    module.def("pool",
               [](In<Int> starts, In<Int> values, Out<Int> size, Out<Int> whole, Out<Int> rest) {
                   return pool(runs(starts), values.data(), size.data(), whole.data(), rest.data(),
                               WithoutGil().interrupt());
               });
    module.def("best_prefixes", [](In<Int> starts, In<Int> cost, In<Int> gain, In<bool> may_end,
                                   bool longest, Out<Int> length, Out<double> least) {
        best_prefixes(runs(starts), cost.data(), gain.data(),
                      may_end.size() ? may_end.data() : nullptr, longest, length.data(),
                      least.data(), WithoutGil().interrupt());
    });
    bind_for_amounts<double>(module);
    bind_for_amounts<Int>(module);
}

}  // namespace submin
