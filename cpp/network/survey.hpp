// What a sample of a network's nodes says of its first flow, before any has moved.
#pragma once

#include "maxflow/max_flow.hpp"

namespace submin {

struct Survey {
    // Nearly every node is balanced, or is a seed: it holds as much as its arcs could move.
    bool is_seeded = false;
    bool is_two_way = false;        // as nearly every edge is
    bool is_closure = false;        // with many arcs at a node, one way and too wide to fill
    bool deficits_are_few = false;  // so the sink side is likely to be the smaller
    double usual_room = 0;          // which a quarter of the open arcs reach
};

inline double quantile(std::vector<double> values, double share) {
    if (values.empty()) return 0;
    const auto at = values.begin() + std::ptrdiff_t(share * double(values.size()));
    std::nth_element(values.begin(), at, values.end());
    return *at;
}

template <class Flow>
Survey survey(Flow& flow) {
    constexpr Slot kMostSlots = 64;  // of a hub
    const Node n = flow.graph.nodes();
    std::vector<double> rooms, amounts, sizes;
    double nodes = 0, seeds = 0, edges = 0, one_way = 0;
    // Steps of one length could all fall on a grid's border.
    for (Int v = 0, step = 0; v < n; v += 1 + n / 1024 + (n > 1024 ? ++step % 3 : 0), ++nodes) {
        const Slot first = flow.graph.first(Node(v));
        double around = 0;
        for (Slot j = first; j < std::min(flow.graph.last(Node(v)), first + kMostSlots); ++j) {
            const double out = double(flow.template outward<1>(Node(v), j));
            const double in = double(flow.template inward<1>(Node(v), j));
            if (out) rooms.push_back(out);
            edges += out || in;
            one_way += !out != !in;
            around += out + in;
        }
        if (const double amount = double(flow.excess[v])) {
            amounts.push_back(amount);
            sizes.push_back(std::abs(amount));
            seeds += 2 * std::abs(amount) >= around;
        }
    }
    Survey found;
    found.is_seeded = 20 * (double(amounts.size()) - seeds) < nodes && 2 * seeds < nodes;
    found.is_two_way = one_way <= 0.1 * edges;
    found.usual_room = quantile(std::move(rooms), 0.75);
    const double most = quantile(std::move(sizes), 0.95);
    found.is_closure = one_way > 0.9 * edges && edges > 8 * nodes && found.usual_room > 16 * most;
    double excess = 0, deficit = 0;
    for (const double amount : amounts)
        (amount > 0 ? excess : deficit) += std::min(std::abs(amount), most);
    found.deficits_are_few = 2 * deficit < excess;
    return found;
}

// How much the nodes of sign S can pass to their neighbours of another sign.
template <int S, class Flow>
double outlet(Flow& flow) {
    double total = 0;
    for (Node v = 0; v < flow.graph.nodes(); ++v) {
        if (S * flow.excess[v] <= 0) continue;
        double room = 0;
        for (Slot j = flow.graph.first(v); j < flow.graph.last(v); ++j)
            if (S * flow.excess[flow.graph.head(v, j)] <= 0)
                room += double(flow.template outward<S>(v, j));
        total += std::min(room, double(S * flow.excess[v]));
    }
    return total;
}

}  // namespace submin
