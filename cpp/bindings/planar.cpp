#include "bindings/common.hpp"
#include "planar/drawing.hpp"
#include "planar/left_right.hpp"
#include "planar/long_integer.hpp"
#include "planar/planar_flow.hpp"

namespace submin {
namespace {

using namespace planar;

// From the coordinates if they give a planar embedding, and otherwise from the graph alone.
std::optional<Faces> embed(const SimpleGraph& graph, const Maybe<double>& coordinates,
                           Interrupt& interrupt) {
    if (coordinates) {
        Faces faces(rotation_of_drawing(graph, coordinates->data(), interrupt), interrupt);
        if (faces.are_planar(graph)) return faces;
    }
    const std::optional<Rotation> rotation = LeftRight::embed(graph, interrupt);
    if (!rotation) return std::nullopt;
    Faces faces(*rotation, interrupt);
    if (!faces.are_planar(graph)) throw std::logic_error("the embedding fails Euler's formula");
    return faces;
}

bool is_planar(std::size_t n, In<Int> arcs, const Maybe<double>& coordinates) {
    WithoutGil released;
    Interrupt& interrupt = released.interrupt();
    return embed(SimpleGraph(n, arcs.size() / 2, arcs.data(), interrupt), coordinates, interrupt)
        .has_value();
}

// Row a of `capacities` and of `flow` holds the words of arc a's number, lowest first.
template <class Amount>
Int solve(const SimpleGraph& graph, const Faces& faces, const std::vector<Terminals>& pairs,
          const In<Int>& capacities, const Out<Int>& flow, Interrupt& interrupt) {
    constexpr bool kLong = std::is_same_v<Amount, LongInteger>;
    const std::size_t m = capacities.shape(0), words = capacities.shape(1);
    const auto capacity_of = [&](std::size_t a) {
        if constexpr (kLong)
            return Amount(capacities.data() + a * words, words);
        else
            return Amount(capacities.data()[a]);
    };
    Vector<Amount> per_dart(graph.tail.size());
    for (std::size_t a = 0; a < m; ++a, interrupt.poll())
        if (graph.dart_of_arc[a] != kNone) per_dart[graph.dart_of_arc[a]] += capacity_of(a);

    PlanarFlow<Amount> solver(graph, faces, interrupt);
    const Int pivots = solver.solve(per_dart, pairs);

    // Parallel arcs fill up in their order.
    for (Index d = 0; d < per_dart.size(); ++d) per_dart[d] = std::max(solver.along(d), Amount());
    for (std::size_t a = 0; a < m; ++a, interrupt.poll()) {
        if (graph.dart_of_arc[a] == kNone) continue;
        Amount& left = per_dart[graph.dart_of_arc[a]];
        const Amount share = std::min(left, capacity_of(a));
        left -= share;
        if constexpr (kLong)
            for (std::size_t i = 0; i < words; ++i) flow.data()[a * words + i] = Int(share.word(i));
        else
            flow.data()[a] = Int(share);
    }
    return pivots;
}

// Fills `flow`, which comes zeroed. Returns the number of pivots, or None if there is no embedding.
std::optional<Int> planar_flow(std::size_t n, In<Int> arcs, const In<Int>& capacities,
                               In<Int> terminals, const Maybe<double>& coordinates,
                               double seconds_left, const Out<Int>& flow) {
    WithoutGil released(seconds_left);
    Interrupt& interrupt = released.interrupt();
    const SimpleGraph graph(n, arcs.size() / 2, arcs.data(), interrupt);
    const std::optional<Faces> faces = embed(graph, coordinates, interrupt);
    if (!faces) return std::nullopt;
    std::vector<Terminals> pairs;
    for (std::size_t i = 0; i < terminals.size(); i += 2)
        pairs.push_back({graph.rank[terminals.data()[i]], graph.rank[terminals.data()[i + 1]]});
    if (capacities.shape(1) > 1)
        return solve<LongInteger>(graph, *faces, pairs, capacities, flow, interrupt);
    if (std::accumulate(capacities.data(), capacities.data() + capacities.size(), Wide()) >> 61)
        return solve<Wide>(graph, *faces, pairs, capacities, flow, interrupt);
    return solve<Int>(graph, *faces, pairs, capacities, flow, interrupt);
}

}  // namespace

void bind_planar(nb::module_& module) {
    module.def("is_planar", &is_planar, "n"_a, "arcs"_a, "coordinates"_a.none());
    module.def("planar_flow", &planar_flow, "n"_a, "arcs"_a, "capacities"_a, "terminals"_a,
               "coordinates"_a.none(), "seconds_left"_a, "flow"_a);
}

}  // namespace submin
