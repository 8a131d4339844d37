// Turns a maximum pseudoflow into a maximum flow: what is stranded at a node goes back to the
// source along arcs that carry flow, and what a node is short of is taken back from the sink.
#pragma once

#include "support.hpp"

namespace submin {

// With side +1 this returns the excesses. Side -1 does the same on the reversed graph.
inline void return_stranded(int side, Node n, std::size_t m, const Node* arcs, Int* flow,
                            Node terminal, Node other_terminal, Pulse& pulse) {
    const auto tail = [&](std::size_t e) { return arcs[2 * e + (side < 0)]; };
    const auto head = [&](std::size_t e) { return arcs[2 * e + (side > 0)]; };
    std::vector<Wide> stranded(n);
    std::vector<std::uint32_t> first(std::size_t(n) + 2);
    for (std::size_t e = 0; e < m; ++e)
        if (flow[e])
            stranded[head(e)] += flow[e], stranded[tail(e)] -= flow[e], ++first[head(e) + 2];
    stranded[other_terminal] = 0;
    for (Node v = 0; v < n; ++v) first[v + 2] += first[v + 1];
    std::vector<std::uint32_t> entering(first[n + 1]);
    const auto give_back = [&](std::size_t e) {
        const Int amount = Int(std::clamp<Wide>(stranded[head(e)], 0, flow[e]));
        flow[e] -= amount, stranded[head(e)] -= amount, stranded[tail(e)] += amount;
    };
    for (std::size_t e = 0; e < m; ++e) {
        if (flow[e]) entering[first[head(e) + 1]++] = std::uint32_t(e);
        if (tail(e) == terminal) give_back(e);
    }

    // A depth-first search against the flow cancels its cycles, and orders the nodes upstream.
    enum State : std::uint8_t { kNew, kOpen, kDone };
    std::vector<State> state(n);
    std::vector<std::uint32_t> next(first.begin(), first.end());
    std::vector<Node> path, order;
    state[terminal] = kDone;
    for (Node root = 0; root < n; ++root) {
        if (stranded[root] <= 0 || state[root] != kNew) continue;
        for (path.push_back(root), state[root] = kOpen; !path.empty(); pulse.beat()) {
            const Node v = path.back();
            if (next[v] == first[v + 1]) {
                state[v] = kDone, order.push_back(v), path.pop_back();
                continue;
            }
            const Node u = tail(entering[next[v]]);
            if (!flow[entering[next[v]]] || state[u] == kDone) {
                ++next[v];
            } else if (state[u] == kNew) {
                state[u] = kOpen, path.push_back(u);
            } else {
                const auto carried = [&](Node x) -> Int& { return flow[entering[next[x]]]; };
                const auto cycle = std::find(path.rbegin(), path.rend(), u).base() - 1;
                const auto narrowest = std::min_element(
                    cycle, path.end(), [&](Node a, Node b) { return carried(a) < carried(b); });
                const Int amount = carried(*narrowest);
                for (auto x = cycle; x != path.end(); ++x) carried(*x) -= amount;
                for (auto x = narrowest + 1; x != path.end(); ++x) state[*x] = kNew;
                pulse.beat(path.end() - cycle);
                path.erase(narrowest + 1, path.end());
            }
        }
    }
    for (auto v = order.rbegin(); v != order.rend(); ++v)
        for (std::uint32_t at = first[*v]; at < first[*v + 1] && stranded[*v] > 0; ++at)
            give_back(entering[at]);
}

inline void recover_flow(Node n, std::size_t m, const Node* arcs, Int* flow, Node source, Node sink,
                         Pulse& pulse) {
    return_stranded(1, n, m, arcs, flow, source, sink, pulse);
    return_stranded(-1, n, m, arcs, flow, sink, source, pulse);
}

}  // namespace submin
