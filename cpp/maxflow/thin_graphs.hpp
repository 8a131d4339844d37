// A head start for the flow on a long, thin graph. Many small amounts have far to go there, and
// engines that carry them one by one take quadratic time.
#pragma once

#include "maxflow/max_flow.hpp"

namespace submin {

constexpr Node kWidestLevel = 64;

// Whether breadth-first searches take far more levels than they would on a square grid.
template <class Layout>
bool is_thin(const Layout& graph, Interrupt& interrupt, std::size_t widest = kWidestLevel) {
    const Buffer<bool> seen(graph.nodes());
    std::vector<Node> level, next;
    for (Node start = 0; start < graph.nodes(); ++start) {
        if (std::exchange(seen[start], true)) continue;
        for (level = {start}; !level.empty(); level.swap(next), next.clear()) {
            if (level.size() > widest) return false;
            for (const Node v : level) {
                interrupt.poll(1 + graph.last(v) - graph.first(v));
                for (Slot j = graph.first(v); j < graph.last(v); ++j) {
                    const Node w = graph.head(v, j);
                    if (w >= 0 && w < graph.nodes() && !std::exchange(seen[w], true))
                        next.push_back(w);
                }
            }
        }
    }
    return graph.nodes() > kWidestLevel * kWidestLevel;
}

// Searches from all nodes of one sign, and moves what has the sign S towards them, farthest node
// first, so that amounts merge on their way. Returns whether anything moved.
template <int S, class Flow>
bool sweep_once(Flow& flow, Node* queue, Node* place, Interrupt& interrupt) {
    constexpr Node kUnseen = std::numeric_limits<Node>::max();
    const auto& graph = flow.graph;
    Node size = 0;
    for (Node v = 0; v < graph.nodes(); ++v) {
        place[v] = S * flow.excess[v] < 0 ? 0 : kUnseen;
        if (!place[v]) queue[size++] = v;
    }
    const Node sources = size;
    for (Node i = 0; i < size; ++i) {
        const Node v = queue[i];
        interrupt.poll(1 + graph.last(v) - graph.first(v));
        for (Slot j = graph.first(v), last = graph.last(v); j < last; ++j) {
            const Node w = graph.head(v, j);
            if (flow.template inward<S>(v, j) && place[w] == kUnseen) queue[place[w] = size++] = w;
        }
    }
    const Int pushes = flow.work.pushes;
    for (Node i = size; i-- > sources; interrupt.poll()) {
        const Node v = queue[i];
        // The longest steps come first.
        while (flow.excess[v]) {
            Node nearest = i;
            Slot slot = 0;
            for (Slot j = graph.first(v), last = graph.last(v); j < last; ++j)
                if (flow.template outward<S>(v, j) && place[graph.head(v, j)] < nearest) {
                    nearest = place[graph.head(v, j)];
                    slot = j;
                }
            if (nearest == i) break;
            flow.template send<S>(v, slot,
                                  std::min<typename Flow::Excess>(
                                      S * flow.excess[v], flow.template outward<S>(v, slot)));
        }
    }
    return flow.work.pushes > pushes;
}

// Leaves a valid flow, most often a maximum one, and no forests.
template <class Flow>
void sweep(Flow& flow, Interrupt& interrupt) {
    constexpr int kMostSweeps = 32;
    const Buffer<Node> queue(flow.graph.nodes()), place = flow.drop_forests();
    for (int i = 0; i < kMostSweeps; ++i)
        if (!sweep_once<-1>(flow, queue.data(), place.data(), interrupt) ||
            !sweep_once<1>(flow, queue.data(), place.data(), interrupt))
            return;
}

}  // namespace submin
