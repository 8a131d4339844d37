// Sums that would take NumPy many passes.
#include "base/memory.hpp"
#include "bindings/common.hpp"

namespace submin {
namespace {

// The sum of the costs in the set, in two floats that keep its round-off; how far that is above the
// least sum; and the sum of the magnitudes in the set.
template <class T>
nb::tuple sum_costs(In<T> costs, In<bool> mask) {
    using Lanes = double __attribute__((vector_size(32)));
    using Flags = Int __attribute__((vector_size(32)));
    constexpr std::size_t kLanes = 4, kRun = 256;
    const T* const cost = costs.data();
    const auto* const inside = reinterpret_cast<const std::uint8_t*>(mask.data());
    const std::size_t n = costs.size(), most = n - n % kLanes;
    double sum = 0, error = 0, height = 0, height_error = 0, size = 0;
    vectorized([&]() SUBMIN_INLINE {
        for (std::size_t begin = 0; begin < most; begin += kRun) {
            const Lanes zero{};
            Lanes sums{}, errors{}, heights{}, sizes{};
            for (std::size_t i = begin; i < std::min(begin + kRun, most); i += kLanes) {
                const T* const own = cost + i;
                const Lanes x{double(own[0]), double(own[1]), double(own[2]), double(own[3])};
                const Flags is_in{inside[i], inside[i + 1], inside[i + 2], inside[i + 3]};
                const Lanes taken = is_in != 0 ? x : zero;
                add_exactly(sums, errors, taken);
                heights += taken - (x < 0 ? x : zero);
                sizes += taken < 0 ? -taken : taken;
            }
            for (std::size_t k = 0; k < kLanes; ++k) {
                add_exactly(sum, error, double(sums[k]));
                add_exactly(height, height_error, double(heights[k]));
                error += errors[k];
                size += sizes[k];
            }
        }
    });
    for (std::size_t i = most; i < n; ++i) {
        const double x = double(cost[i]), taken = inside[i] ? x : 0;
        add_exactly(sum, error, taken);
        height += taken - std::min(x, 0.);
        size += std::abs(taken);
    }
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
