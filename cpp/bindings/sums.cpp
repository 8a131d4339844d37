// Sums that would take NumPy many passes.
#include "base/memory.hpp"
#include "bindings/common.hpp"

namespace submin {
namespace {

// The sum of the costs in the set, in two floats that keep its round-off; how far that is above the
// least sum; and the sum of the magnitudes in the set.
template <class T>
nb::tuple sum_costs(In<T> costs, In<bool> mask) {
    constexpr std::size_t kLanes = 8, kRun = 512;
    const T* const cost = costs.data();
    const auto* const inside = reinterpret_cast<const std::uint8_t*>(mask.data());
    using Lanes = std::array<double, kLanes>;
    Lanes high{}, low{};
    double height = 0, size = 0;
    double height_error = 0;
    vectorized([&]() SUBMIN_INLINE {
        for (std::size_t begin = 0, n = costs.size(); begin < n; begin += kRun) {
            double taken[kRun], missed[kRun];
            const std::size_t count = std::min(kRun, n - begin);
            for (std::size_t i = 0; i < count; ++i) {
                const double x = double(cost[begin + i]);
                taken[i] = x * double(std::int32_t(inside[begin + i] != 0));
                missed[i] = taken[i] - (x < 0 ? x : 0);
            }
            for (std::size_t i = count; i % kLanes; ++i) taken[i] = missed[i] = 0;
            Lanes heights{}, sizes{}, sums = high, errors = low;
            for (std::size_t i = 0; i < count; i += kLanes)
#pragma GCC unroll 1
                for (std::size_t k = 0; k < kLanes; ++k) {
                    add_exactly(sums[k], errors[k], taken[i + k]);
                    heights[k] += missed[i + k];
                    sizes[k] += std::abs(taken[i + k]);
                }
            high = sums;
            low = errors;
            add_exactly(height, height_error, std::accumulate(heights.begin(), heights.end(), 0.));
            size += std::accumulate(sizes.begin(), sizes.end(), 0.);
        }
    });
    double sum = 0, error = std::accumulate(low.begin(), low.end(), 0.);
    for (const double x : high) add_exactly(sum, error, x);
    return nb::make_tuple(sum + error, height + height_error, size);
}

// Replaces each value by the mean of its block. A pair joins two blocks if its ends' levels differ
// by at most `slack`, which is given for each row of `width` elements.
void mean_by_block(In<Node> pairs, In<double> levels, In<double> slack, Out<double> values) {
    const Node n = Node(values.size()), width = n / Node(slack.size());
    const Node* const ends = pairs.data();
    const double *const x = levels.data(), *const slacks = slack.data();
    double* const value = values.data();
    WithoutGil released;
    // No parent comes after its child.
    const Buffer<Node> parent(n), size(n);
    std::iota(&parent[0], &parent[n], 0);
    const auto root = [&](Node v) {
        while (parent[v] != v) v = parent[v] = parent[parent[v]];
        return v;
    };
    released.interrupt().each(pairs.size() / 2, [&](std::size_t e) {
        const Node u = ends[2 * e], v = ends[2 * e + 1];
        if (!(std::abs(x[u] - x[v]) <= slacks[width < n ? u / width : 0])) return;
        const Node a = root(u), b = root(v);
        parent[std::max(a, b)] = std::min(a, b);
    });
    for (Node v = 0; v < n; ++v) {
        const Node first = parent[v] = parent[parent[v]];
        ++size[first];
        if (first != v) value[first] += value[v];
    }
    for (Node v = 0; v < n; ++v) value[v] = size[v] ? value[v] / size[v] : value[parent[v]];
}

}  // namespace

void bind_sums(nb::module_& module) {
    module.def("sum_costs", &sum_costs<double>, "costs"_a.noconvert(), "mask"_a);
    module.def("sum_costs", &sum_costs<Int>, "costs"_a.noconvert(), "mask"_a);
    module.def("mean_by_block", &mean_by_block, "pairs"_a, "levels"_a, "slack"_a,
               "values"_a.noconvert());
}

}  // namespace submin
