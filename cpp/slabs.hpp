// A grid's first flow on several threads. Most flow stays near where it starts, so slabs are solved
// apart, and one restart from their forests mends the seams.
//
// A seam is a run of nodes that no arc can jump. While its arcs are closed, nothing in it changes,
// and the slabs on its two sides share no memory that either writes.
#pragma once

#include "max_flow.hpp"
#include "parallel.hpp"

namespace submin {

// Takes the capacity out of all arcs at some nodes, and puts it back at the end of its life.
template <class Flow, class Cap>
class ClosedArcs {
  public:
    ClosedArcs(Flow& flow, const std::vector<Node>& nodes)
        : flow_(flow), nodes_(nodes), kept_(2 * nodes.size() * flow.graph.last(0)) {
        each([](Cap& arc, Cap& kept) { kept = std::exchange(arc, 0); });
    }
    ~ClosedArcs() {
        each([](Cap& arc, Cap& kept) { arc += kept; });
    }

  private:
    template <class Visit>
    void each(Visit visit) {
        Cap* kept = kept_.data();
        for (Node v : nodes_)
            for (Slot j = 0; j < flow_.graph.last(v); ++j, kept += 2) {
                visit(flow_.template outward<1>(v, j), kept[0]);
                visit(flow_.template inward<1>(v, j), kept[1]);
            }
    }
    Flow& flow_;
    const std::vector<Node>& nodes_;
    Buffer<Cap> kept_;
};

// As flow.solve, for a flow that has no forests yet.
template <Slot Degree, class Cap>
bool solve_in_slabs(MaxFlow<Stencil<Degree>, Cap>& flow, int threads, Pulse& pulse, Int patience) {
    using Flow = MaxFlow<Stencil<Degree>, Cap>;
    const Int n = flow.graph.nodes();
    const Node seam = std::max(Node(flow.graph.node_margin()), Node(2) << Flow::kBlockBits);
    const Int slabs = std::min<Int>(threads, n / std::max<Int>(1 << 14, 8 * Int(seam)));
    if (slabs < 2) return flow.solve(pulse, patience);

    std::vector<Flow> parts;
    std::vector<Node> seams, changed;
    for (Int slab = 0; slab < slabs; ++slab) {
        const Node first = Node(n * slab / slabs), last = Node(n * (slab + 1) / slabs);
        parts.push_back(flow.part(slab ? first + seam : 0, last));
        if (!slab) continue;
        for (Node v = first; v < first + seam; ++v) seams.push_back(v);
        for (Node v = first - seam; v < first + 2 * seam; ++v) changed.push_back(v);
    }
    std::atomic<bool> solved{true};
    {
        const ClosedArcs<Flow, Cap> closed(flow, seams);
        in_parallel(threads, slabs, pulse, [&](int, Int slab, Pulse& beat) {
            if (!parts[slab].solve(beat, patience / slabs)) solved = false;
        });
    }
    if (!solved) return false;
    for (const Flow& part : parts) flow.take_forests(part);
    return flow.restart(changed, pulse, patience);
}

}  // namespace submin
