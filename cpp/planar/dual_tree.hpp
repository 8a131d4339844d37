// Dijkstra's shortest paths in the dual graph.
//
// Any numbers on the faces give a circulation, which sends their difference along each dart. With
// distances for the numbers, no dart gets more than its length, and the tree's darts get just that.
#pragma once

#include <queue>

#include "planar/faces.hpp"

namespace submin::planar {

template <class Amount>
class DualTree {
  public:
    // There is at most one root in a component. One without a root gets no circulation.
    template <class Length>
    DualTree(const Faces& faces, const Vector<Index>& roots, Length length, Interrupt& interrupt)
        : faces_(faces), labels_(faces.count() + 1) {
        // The search jumps about, so all that it reads at a face is first put in two places.
        Vector<Step> steps;
        steps.reserve(faces.darts.size());
        for (const Index d : faces.darts) steps.push_back({length(d), d, faces.of[d ^ 1]});
        for (Index f = 0; f <= faces.count(); ++f) labels_[f].first = faces.first[f];
        search(roots, steps, interrupt);
    }

    // The dart by which a face is reached; kNone for a root.
    Index& entry(Index face) { return labels_[face].entry; }

    Amount circulation(Index d) const {
        return labels_[faces_.of[d ^ 1]].distance - labels_[faces_.of[d]].distance;
    }

  private:
    struct Label {
        Amount distance{};
        Index entry = kNone, first = 0;
    };
    struct Step {
        Amount length;
        Index dart, to;
    };
    struct Offer {
        Amount distance;
        Index face, first;
        bool operator<(const Offer& other) const { return other.distance < distance; }
    };

    void search(const Vector<Index>& roots, const Vector<Step>& steps, Interrupt& interrupt) {
        std::priority_queue<Offer> heap;
        std::vector<bool> settled(faces_.count());
        std::vector<Index> nearest;  // at the current distance, so they need no heap
        const auto settle = [&](Index p) {
            const Amount here = labels_[p].distance;
            settled[p] = true;
            for (Index at = labels_[p].first; at < labels_[p + 1].first; ++at) {
                const auto& [length, dart, q] = steps[at];
                if (settled[q]) continue;
                Label& there = labels_[q];
                const Amount offer = here + length;
                if (there.entry != kNone && !(offer < there.distance)) continue;
                there.distance = offer;
                there.entry = dart;
                if (here < offer)
                    heap.push({offer, q, there.first});
                else
                    nearest.push_back(q);
            }
        };
        for (const Index root : roots) {
            for (heap.push({Amount(), root, 0}); !heap.empty(); nearest.clear()) {
                const Offer& top = heap.top();
                nearest.push_back(top.face);
                __builtin_prefetch(&labels_[top.face]);
                __builtin_prefetch(&steps[top.first]);
                heap.pop();
                for (std::size_t i = 0; i < nearest.size(); ++i, interrupt.poll())
                    if (!settled[nearest[i]]) settle(nearest[i]);
            }
        }
    }

    const Faces& faces_;
    Vector<Label> labels_;
};

}  // namespace submin::planar
