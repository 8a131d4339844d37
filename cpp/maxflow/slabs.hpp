// A grid's first flow on several threads. Most flow stays near where it starts, so slabs are solved
// apart, and one restart from their forests mends the seams.
//
// A seam is a run of nodes that no arc can jump. While its arcs are closed, nothing in it changes,
// and the slabs on its two sides share no memory that either writes.
#pragma once

#include "base/threads.hpp"
#include "maxflow/max_flow.hpp"

namespace submin {

// Takes the capacity out of all arcs at some nodes, and puts it back at the end of its life.
template <class Flow>
class ClosedArcs {
    using Room = typename Flow::Residual;

  public:
    ClosedArcs(Flow& flow, const std::vector<Node>& nodes)
        : flow_(flow), nodes_(nodes), kept_(2 * nodes.size() * flow.graph.last(0)) {
        each([](Room& arc, Room& kept) { kept = std::exchange(arc, 0); });
    }
    ~ClosedArcs() {
        each([](Room& arc, Room& kept) { arc += kept; });
    }

  private:
    template <class Visit>
    void each(Visit visit) {
        Room* kept = kept_.data();
        for (Node v : nodes_)
            for (Slot j = 0; j < flow_.graph.last(v); ++j, kept += 2) {
                visit(flow_.template outward<1>(v, j), kept[0]);
                visit(flow_.template inward<1>(v, j), kept[1]);
            }
    }
    Flow& flow_;
    const std::vector<Node>& nodes_;
    Buffer<Room> kept_;
};

// As flow.solve, for a flow that has never had forests.
template <class Flow>
bool solve_in_slabs(Flow& flow, int threads, Interrupt& interrupt, Int budget) {
    const Int n = flow.graph.nodes();
    const Node seam = std::max(Node(flow.graph.node_margin()), Node(2) << Flow::kBlockBits);
    const Int slabs = std::min<Int>(threads, n / std::max<Int>(1 << 14, 8 * Int(seam)));
    if (slabs < 2) return flow.solve(interrupt, budget);

    std::vector<Flow> parts;
    std::vector<Node> seams, changed;
    for (Int slab = 0; slab < slabs; ++slab) {
        const Node first = Node(n * slab / slabs), last = Node(n * (slab + 1) / slabs);
        parts.push_back(flow.part(slab ? first + seam : 0, last));
        if (!slab) continue;
        for (Node v = first; v < first + seam; ++v) seams.push_back(v);
        for (Node v = first - seam; v < first + 2 * seam; ++v) changed.push_back(v);
    }
    std::exception_ptr error;
    try {
        const ClosedArcs<Flow> closed(flow, seams);
        in_parallel(threads, slabs, interrupt, [&](int, Int slab, Interrupt& own) {
            parts[slab].work.slabs_begun = 1;
            parts[slab].work.slabs_solved = parts[slab].solve(own, budget / slabs);
        });
    } catch (...) {
        error = std::current_exception();  // The work of slabs that were stopped counts too.
    }
    for (const Flow& part : parts) {
        flow.work.pushes += part.work.pushes;
        flow.work.slabs_begun += part.work.slabs_begun;
        flow.work.slabs_solved += part.work.slabs_solved;
    }
    if (error) std::rethrow_exception(error);
    for (const Flow& part : parts) {
        if (!part.work.slabs_solved) return false;
        flow.take_forests(part);
    }
    return flow.restart(changed, interrupt, budget);
}

}  // namespace submin
