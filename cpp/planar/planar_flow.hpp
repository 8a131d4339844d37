// Maximum flow in a directed planar graph in O(n log n): the algorithm of Borradaile and Klein
// (2009), in the form that Erickson (2010) gave it.
//
// The edges are divided between two spanning trees. One is a shortest-path tree of the dual graph,
// from a face at the sink, and its darts are saturated. The other spans the graph itself. A pivot
// saturates the path from the source to the sink in the second, and trades a saturated edge for one
// of the first. When that closes a cycle in the dual tree, the cycle is a saturated cut.
#pragma once

#include "planar/dual_tree.hpp"
#include "planar/dynamic_tree.hpp"

namespace submin::planar {

// Each component holds at most one pair. A pair that is not within one component gets no flow.
struct Terminals {
    Index source, sink;
};

// `Amount` must hold three times the sum of all capacities.
template <class Amount>
class PlanarFlow {
  public:
    PlanarFlow(const SimpleGraph& graph, const Faces& faces, Interrupt& interrupt)
        : graph_(graph), faces_(faces), interrupt_(interrupt), flow_(graph.edges()) {}

    // Takes a capacity per dart. Returns the number of pivots.
    Int solve(const Vector<Amount>& capacity, std::vector<Terminals> pairs) {
        const auto is_isolated = [&](const Terminals& pair) {
            return graph_.first[pair.sink] == graph_.first[pair.sink + 1];
        };
        pairs.erase(std::remove_if(pairs.begin(), pairs.end(), is_isolated), pairs.end());
        Vector<Index> roots;
        for (const Terminals& pair : pairs)
            roots.push_back(faces_.of[graph_.darts[graph_.first[pair.sink]]]);
        const Int pivots = maximize(capacity, pairs, roots);
        cancel_cycles(roots);
        return pivots;
    }

    // The net flow, which has no cycle.
    Amount along(Index d) const { return d & 1 ? Amount() - flow_[d / 2] : flow_[d / 2]; }

  private:
    using Edge = typename DynamicTree<Amount>::Edge;

    Int maximize(const Vector<Amount>& capacity, const std::vector<Terminals>& pairs,
                 const Vector<Index>& roots) {
        DualTree<Amount> dual(faces_, roots, [&](Index d) { return capacity[d]; }, interrupt_);
        for (Index e = 0; e < graph_.edges(); ++e) flow_[e] = dual.circulation(2 * e);
        const auto residual = [&](Index d) {
            return Edge{d, capacity[d] - along(d), capacity[d ^ 1] + along(d)};
        };
        const auto record = [&](const Edge& edge) {
            const Index d = edge.dart & ~Index(1);
            flow_[d / 2] = capacity[d] - (d == edge.dart ? edge.up : edge.down);
            interrupt_.poll();
        };

        const Amount total = std::accumulate(capacity.begin(), capacity.end(), Amount());
        DynamicTree<Amount> tree(graph_.nodes(), total + total + Amount(1));
        std::vector<bool> taken(graph_.edges()), spanned(graph_.nodes());
        for (Index f = 0; f < faces_.count(); ++f)
            if (dual.entry(f) != kNone) taken[dual.entry(f) / 2] = true;
        Vector<Index> open;
        Int pivots = 0;
        for (const auto& [source, sink] : pairs) {
            for (open.push_back(sink); !open.empty(); interrupt_.poll()) {
                const Index v = open.back();
                open.pop_back();
                spanned[v] = true;
                for (Index at = graph_.first[v]; at < graph_.first[v + 1]; ++at) {
                    const Index d = graph_.darts[at];
                    if (taken[d / 2]) continue;
                    taken[d / 2] = true;
                    open.push_back(graph_.head(d));
                    tree.attach(graph_.head(d), residual(d ^ 1), v);
                }
            }
            for (bool joined = spanned[source]; joined; ++pivots, interrupt_.poll(16)) {
                const Edge full = tree.saturate_and_cut(source);
                record(full);
                const Index out = std::exchange(dual.entry(faces_.of[full.dart ^ 1]), full.dart);
                joined = out != kNone &&
                         tree.rejoin(graph_.head(out), residual(out ^ 1), graph_.tail[out]);
            }
        }
        tree.for_each_edge(record);
        return pivots;
    }

    // The flow saturates every cycle that turns one way, however large its capacities, and has no
    // cycle that turns the other way. The greatest circulation within it holds them all.
    void cancel_cycles(const Vector<Index>& roots) {
        const auto carried = [&](Index d) { return std::max(along(d), Amount()); };
        const DualTree<Amount> dual(faces_, roots, carried, interrupt_);
        for (Index e = 0; e < graph_.edges(); ++e) flow_[e] -= dual.circulation(2 * e);
    }

    const SimpleGraph& graph_;
    const Faces& faces_;
    Interrupt& interrupt_;
    Vector<Amount> flow_;  // along each edge's even dart
};

}  // namespace submin::planar
