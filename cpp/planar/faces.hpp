// The faces of an embedding, which are the nodes of the dual graph, and Euler's test of them.
#pragma once

#include "planar/simple_graph.hpp"

namespace submin::planar {

// For each dart, the next one around its tail.
using Rotation = Vector<Index>;

// In the dual graph, dart d leads from the face of[d] to the face of[d ^ 1].
struct Faces {
    Vector<Index> of;
    Vector<Index> first, darts;  // face f is bounded by darts[first[f]..first[f + 1])

    Faces(const Rotation& next, Interrupt& interrupt) : of(next.size(), kNone), first{0} {
        darts.reserve(next.size());
        for (Index start = 0; start < next.size(); ++start) {
            if (of[start] != kNone) continue;
            for (Index d = start; of[d] == kNone; d = next[d ^ 1], interrupt.poll()) {
                of[d] = count();
                darts.push_back(d);
            }
            first.push_back(Index(darts.size()));
        }
    }

    Index count() const { return Index(first.size() - 1); }

    // A component has nodes - edges + faces = 2 if it is embedded in the plane, and less otherwise.
    bool are_planar(const SimpleGraph& graph) const {
        Int nodes = 0;
        for (Index v = 0; v < graph.nodes(); ++v) nodes += graph.first[v] < graph.first[v + 1];
        return nodes - graph.edges() + count() == 2 * Int(graph.components);
    }
};

}  // namespace submin::planar
