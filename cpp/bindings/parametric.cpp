#include "bindings/common.hpp"
#include "parametric/decomposition.hpp"

namespace submin {
namespace {

// Returns (how many breakpoints there are, whether they are all), or None past 128 bits. Row i of
// `fractions` gets the low and high words of breakpoint i's numerator, then of its denominator.
nb::object run_decomposition(In<Int> cost, In<Int> weight, In<Node> edges, In<Int> forward,
                             In<Int> backward, Maybe<bool> above, Maybe<Int> start, int threads,
                             double seconds_left, Out<Node> levels, Out<Int> fractions,
                             std::optional<Out<Int>> flow_words) {
    const std::size_t m = edges.size() / 2;
    const ParametricGraph graph{Node(cost.size()),
                                std::uint32_t(m),
                                cost.data(),
                                weight.data(),
                                edges.data(),
                                {forward.data(), forward.size() == m},
                                {backward.data(), backward.size() == m},
                                above ? above->data() : nullptr,
                                start ? start->data() : nullptr};
    EdgeFlows flows;
    if (flow_words) {
        Int* words = flow_words->data();
        flows = {words, words + m, flow_words->shape(0) > 2 ? words + 2 * m : nullptr};
    }
    Decomposition result;
    try {
        WithoutGil released(seconds_left);
        Interrupt untimed = python_interrupt();
        result = decompose(graph, threads, released.interrupt(), untimed, levels.data(), flows);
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
               "backward"_a, "above"_a.none(), "start"_a.none(), "threads"_a, "seconds_left"_a,
               "levels"_a, "fractions"_a, "flow_words"_a.none());
}

}  // namespace submin
