// Dijkstra's shortest paths in the dual graph.
//
// Any numbers on the faces give a circulation, which sends their difference along each dart. With
// distances for the numbers, no dart gets more than its length, and the tree's darts get just that.
#pragma once

#include <queue>

#include "faces.hpp"

namespace submin::planar {

template <class Amount>
class DualTree {
  public:
    std::vector<Index> entry;  // the dart by which each face is reached; kNone for a root

    // There is at most one root in a component. One without a root gets no circulation.
    template <class Length>
    DualTree(const Faces& faces, const std::vector<Index>& roots, Length length, Pulse& pulse)
        : entry(faces.count(), kNone), faces_(faces), distance_(faces.count()) {
        using Item = std::pair<Amount, Index>;
        const auto later = [](const Item& a, const Item& b) { return b.first < a.first; };
        std::priority_queue<Item, std::vector<Item>, decltype(later)> heap(later);
        std::vector<bool> settled(faces.count());
        std::vector<Index> nearest;  // at the current distance, so they need no heap
        for (const Index root : roots) {
            for (heap.push({Amount(), root}); !heap.empty(); nearest.clear()) {
                nearest.push_back(heap.top().second), heap.pop();
                for (std::size_t i = 0; i < nearest.size(); ++i, pulse.beat()) {
                    const Index p = nearest[i];
                    if (settled[p]) continue;
                    settled[p] = true;
                    for (Index at = faces.first[p]; at < faces.first[p + 1]; ++at) {
                        const Index d = faces.darts[at], q = faces.of[d ^ 1];
                        if (settled[q]) continue;
                        const Amount offer = distance_[p] + length(d);
                        if (entry[q] != kNone && !(offer < distance_[q])) continue;
                        distance_[q] = offer, entry[q] = d;
                        if (distance_[p] < offer)
                            heap.push({offer, q});
                        else
                            nearest.push_back(q);
                    }
                }
            }
        }
    }

    Amount circulation(Index d) const {
        return distance_[faces_.of[d ^ 1]] - distance_[faces_.of[d]];
    }

  private:
    const Faces& faces_;
    std::vector<Amount> distance_;
};

}  // namespace submin::planar
