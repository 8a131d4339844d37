#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "bindings/common.hpp"
#include "parametric/decomposition.hpp"

namespace submin {
namespace {

using TableArrays = std::tuple<In<Node>, In<Int>, Maybe<Int>, Out<Int>>;

// `find_roots(members, starts, targets, low, high)` returns the roots and the slopes.
void ask_python(const nb::object& find_roots, Generation& asked) {
    const WithGil gil;
    const auto [roots, slopes] = nb::cast<std::pair<In<double>, In<double>>>(
        gil.call(find_roots, to_numpy(asked.members),
                 to_numpy(std::vector(asked.starts), asked.starts.size()), to_numpy(asked.targets),
                 to_numpy(asked.low), to_numpy(asked.high)));
    asked.roots.assign(roots.data(), roots.data() + roots.size());
    asked.slopes.assign(slopes.data(), slopes.data() + slopes.size());
}

// Returns (how many breakpoints there are, whether they are all), or None past 128 bits. Row i of
// `fractions` gets the low and high words of breakpoint i's numerator, then of its denominator.
nb::object run_decomposition(In<Int> cost, In<Int> weight, In<Node> edges, In<Int> forward,
                             In<Int> backward, std::vector<TableArrays> tables,
                             Maybe<double> quadratic, nb::object find_roots, int exponent,
                             Maybe<Int> start, int threads, double seconds_left, Out<Node> levels,
                             Out<Int> fractions, std::optional<Out<Int>> flow_words, Int most_steps,
                             int most_rounds) {
    const std::size_t m = edges.size() / 2;
    const ParametricGraph graph{Node(cost.size()),
                                std::uint32_t(m),
                                cost.data(),
                                weight.data(),
                                edges.data(),
                                {forward.data(), forward.size() == m},
                                {backward.data(), backward.size() == m},
                                start ? start->data() : nullptr,
                                most_rounds};
    EdgeFlows flows;
    if (flow_words) {
        Int* words = flow_words->data();
        flows = {words, words + m, flow_words->shape(0) > 2 ? words + 2 * m : nullptr, graph.edges};
    }
    std::vector<TableData> batches;
    for (const auto& [scopes, values, first, dual] : tables)
        batches.push_back({scopes.shape(0), int(scopes.shape(1)), scopes.data(), values.data(),
                           values.shape(0) == 1, nullptr, first ? first->data() : nullptr,
                           dual.data()});
    std::optional<FloatPenalty> penalty;
    if (quadratic)
        penalty = {quadratic->data(), quadratic->data() + quadratic->shape(1), {}, exponent};
    if (!find_roots.is_none())
        penalty = {nullptr, nullptr, [&](Generation& asked) { ask_python(find_roots, asked); },
                   exponent};
    Decomposition result;
    try {
        WithoutGil released(seconds_left, most_steps);
        Interrupt untimed = python_interrupt();
        result = decompose(graph, batches, penalty ? &*penalty : nullptr, threads,
                           released.interrupt(), untimed, levels.data(), flows);
    } catch (const TooWide&) {
        return nb::none();
    }
    Int* word = fractions.data();
    for (const Fraction& x : result.breakpoints)
        for (const Wide part : {x.numerator, x.denominator}) {
            *word++ = Int(part);
            *word++ = Int(part >> 64);
        }
    return nb::make_tuple(result.breakpoints.size(), result.complete);
}

}  // namespace

void bind_parametric(nb::module_& module) {
    module.def("decompose", &run_decomposition, "cost"_a, "weight"_a, "edges"_a, "forward"_a,
               "backward"_a, "tables"_a, "quadratic"_a.none(), "find_roots"_a.none(), "exponent"_a,
               "start"_a.none(), "threads"_a, "seconds_left"_a, "levels"_a, "fractions"_a,
               "flow_words"_a.none(), "most_steps"_a = Interrupt::kNoLimit, "most_rounds"_a = 60);
}

}  // namespace submin
