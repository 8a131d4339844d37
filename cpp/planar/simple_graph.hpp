// The undirected simple graph under a list of arcs: no loops, and one edge per adjacent pair.
#pragma once

#include "base/interrupt.hpp"
#include "base/memory.hpp"

namespace submin::planar {

using Index = std::uint32_t;
inline constexpr Index kNone = ~Index(0);

// Edge e has the darts 2e and 2e + 1, so d ^ 1 is the reverse of d. Nodes and edges are numbered
// breadth first, which keeps neighbours close in memory whatever the order of the input.
struct SimpleGraph {
    Vector<Index> rank;          // of each node of the input
    Vector<Index> dart_of_arc;   // kNone for a loop
    Vector<Index> tail;          // of each dart
    Vector<Index> first, darts;  // the darts that leave v are darts[first[v]..first[v + 1])
    Index components = 0;        // not counting isolated nodes

    Index nodes() const { return Index(rank.size()); }
    Index edges() const { return Index(tail.size() / 2); }
    Index head(Index dart) const { return tail[dart ^ 1]; }

    SimpleGraph(std::size_t n, std::size_t m, const Int* arcs, Interrupt& interrupt) {
        if (std::max(n, m) >> 30)
            throw std::overflow_error("max_flow='planar' takes fewer than 2^30 nodes and arcs");
        merge_arcs(Index(n), Index(m), arcs, interrupt);
        first.assign(n + 2, 0);
        darts.resize(tail.size());
        for (const Index v : tail) ++first[v + 2];
        std::partial_sum(first.begin(), first.end(), first.begin());
        for (Index d = 0; d < tail.size(); ++d) darts[first[tail[d] + 1]++] = d;
    }

  private:
    void merge_arcs(Index n, Index m, const Int* arcs, Interrupt& interrupt) {
        struct ArcEnd {
            Index place, neighbour;  // the place in `arcs`
        };
        Vector<Index> start(n + 2);
        for (Index i = 0; i < 2 * m; ++i) ++start[arcs[i] + 2];
        std::partial_sum(start.begin(), start.end(), start.begin());
        const Buffer<ArcEnd> ends(2 * std::size_t(m));
        for (Index i = 0; i < 2 * m; ++i, interrupt.poll())
            ends[start[arcs[i] + 1]++] = {i, Index(arcs[i ^ 1])};

        rank.assign(n, kNone);
        dart_of_arc.assign(m, kNone);
        tail.reserve(std::min(2 * std::size_t(m), 6 * std::size_t(n)));
        Vector<Index> order(n), latest_dart_to(n, kNone);
        for (Index root = 0, v = 0, found = 0; root < n; ++root) {
            if (rank[root] != kNone) continue;
            const Index before = found;
            rank[root] = found;
            order[found++] = root;
            for (; v < found; ++v, interrupt.poll()) {
                if (v + 8 < found) __builtin_prefetch(&ends[start[order[v + 8]]]);
                for (Index at = start[order[v]]; at < start[order[v] + 1]; ++at) {
                    const auto [place, neighbour] = ends[at];
                    Index& w = rank[neighbour];
                    if (w == kNone) {
                        w = found;
                        order[found++] = neighbour;
                    }
                    if (w <= v) continue;
                    Index& dart = latest_dart_to[w];
                    if (dart == kNone || tail[dart] != v) {
                        dart = Index(tail.size());
                        tail.push_back(v);
                        tail.push_back(w);
                    }
                    dart_of_arc[place / 2] = dart ^ (place & 1);
                }
            }
            components += found - before > 1;
        }
    }
};

}  // namespace submin::planar
