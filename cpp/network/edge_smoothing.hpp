// Smoothing for a graph that is no stencil: it works on the lists of edges, before they are placed.
#pragma once

#include "maxflow/smoothing.hpp"
#include "network/blueprint.hpp"

namespace submin {

// A transport problem's arcs all lead straight from an excess to a deficit, and are too wide to
// fill.
enum class Smoothed { kNothing, kGraph, kTransport };

// The flows go into `edges.flow`, and out of `excess`.
template <class Cap>
Smoothed smooth_edges(const Blueprint& blueprint, Cap* excess, Interrupt& interrupt) {
    double sum = 0, samples = 0, direct = 0;
    for (const Edges& edges : blueprint.edges)
        for (std::size_t e = 0; e < edges.count; e += 251) {
            const Node u = edges.pairs ? edges.pairs[2 * e] : Node(e);
            const Node v = edges.pairs ? edges.pairs[2 * e + 1] : u + edges.offset;
            if (!blueprint.needs_arc(u, v)) continue;
            sum += mobility(double(edges.forward[e] + edges.backward[e]), double(excess[u]));
            ++samples;
            direct += excess[u] > 0 && edges.pairs && excess[v] < 0;
        }
    // Along other arcs too wide to fill, the excess would spread far and for nothing.
    const bool are_wide = sum > 0.7 * samples, is_transport = are_wide && direct > 0.95 * samples;
    if (samples < 4 || sum < 0.05 * samples || are_wide != is_transport) return Smoothed::kNothing;
    const int passes = is_transport ? 8 : 4;
    for (int pass = 0; pass < passes; ++pass)
        for (const Edges& edges : blueprint.edges) {
            const int shift = pass == 0 || pass == passes - 1 ? 1 : 3;
            const Numbers forward = edges.forward, backward = edges.backward;
            Int* const flow = edges.flow;
            edges.each(interrupt, [&](std::size_t e, Node u, Node v) {
                if (!blueprint.needs_arc(u, v)) return;
                const Int gap = Int(excess[u]) - excess[v], before = flow[e];
                const Int wanted = before + gap - (gap >> shift);
                const Int now = flow[e] = std::max(std::min(wanted, forward[e]), -backward[e]);
                excess[u] -= Cap(now - before);
                excess[v] += Cap(now - before);
            });
        }
    return is_transport ? Smoothed::kTransport : Smoothed::kGraph;
}

}  // namespace submin
