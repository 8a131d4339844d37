// The measures of a blueprint that decide its layout and its capacity type.
#pragma once

#include <map>

#include "maxflow/layouts.hpp"
#include "network/blueprint.hpp"
#include "terms/incidence.hpp"

namespace submin {

// How many pairs of nodes need an arc each way, parallel ones counted apart.
inline double count_pairs(const Blueprint& blueprint) {
    double pairs = 0;
    for (const Edges& edges : blueprint.edges) pairs += double(edges.count);
    for (const auto& batch : blueprint.terms)
        for (std::size_t i = 0; i < batch->count(); ++i)
            pairs += 0.5 * batch->size(i) * (batch->size(i) - 1);
    if (pairs >= 0x1p31 - 4)
        throw std::overflow_error("the graph would have more than 2^31 edges, which is the limit");
    return pairs;
}

// The distinct |u - v| over all pairs, ascending, if there are few enough for a stencil.
inline std::optional<std::vector<Node>> find_offsets(const Blueprint& blueprint) {
    constexpr std::size_t kMostSearched = 13;  // A listed pair has to search for its slot.
    const auto is_band = [](const Edges& edges) { return !edges.pairs; };
    const bool are_bands = blueprint.terms.empty() &&
                           std::all_of(blueprint.edges.begin(), blueprint.edges.end(), is_band);
    std::vector<Node> offsets;
    const auto note = [&](Node offset) {
        offset = magnitude(offset);
        if (std::find(offsets.begin(), offsets.end(), offset) == offsets.end())
            offsets.push_back(offset);
        return offsets.size() <= (are_bands ? kMaxOffsets : kMostSearched);
    };
    for (const Edges& edges : blueprint.edges) {
        if (!edges.pairs && !note(edges.offset)) return {};
        for (std::size_t e = 0; edges.pairs && e < edges.count; ++e) {
            const Node u = edges.pairs[2 * e], v = edges.pairs[2 * e + 1];
            if (blueprint.needs_arc(u, v) && !note(v - u)) return {};
        }
    }
    for (const auto& batch : blueprint.terms)
        for (std::size_t i = 0; i < batch->count(); ++i) {
            if (batch->is_a_shift(i)) continue;
            const Node* scope = batch->scope(i);
            const int k = batch->size(i);
            for (int a = 0; a < k; ++a)
                for (int b = a + 1; b < k; ++b)
                    if (!note(scope[b] - scope[a])) return {};
        }
    std::sort(offsets.begin(), offsets.end());
    return offsets;
}

// Bounds on the numbers that a network has to hold.
struct Loads {
    double node = 0;  // |cost| plus the capacities around it
    // The capacities both ways of one edge, and of all that share an arc in a stencil. Terms aside.
    double edge = 0, shared_arc = 0;
};

inline Loads greatest_loads(const Blueprint& blueprint, const Incidence& terms,
                            Interrupt& interrupt) {
    Loads greatest;
    double everywhere = 0, listed = 0;
    std::map<Node, double> by_offset;
    std::vector<double> loads;
    const auto add = [&](Node v, double load) {
        if (loads.empty()) loads.resize(blueprint.nodes);
        loads[v] += load;
    };
    for (const Costs& costs : blueprint.costs) {
        const Node* const end = costs.nodes ? costs.nodes + costs.count : nullptr;
        if (std::adjacent_find(costs.nodes, end, std::greater_equal<Node>()) == end) {
            everywhere += Numbers{costs.amounts, 1}.bound(costs.count);  // No node comes twice.
            continue;
        }
        interrupt.each(costs.count, [&](std::size_t i) {
            add(costs.nodes[i], magnitude(double(costs.amounts[i])));
        });
    }
    for (const Edges& edges : blueprint.edges) {
        const double forward = edges.forward.bound(edges.count);
        const bool is_undirected = edges.backward.data == edges.forward.data &&
                                   edges.backward.stride == edges.forward.stride;
        const double most = forward + (is_undirected ? forward : edges.backward.bound(edges.count));
        const double crude = most * (edges.pairs ? double(edges.count) : 2);
        greatest.edge = std::max(greatest.edge, most);
        if (edges.pairs)
            listed += crude;
        else
            greatest.shared_arc =
                std::max(greatest.shared_arc, by_offset[magnitude(edges.offset)] += most);
        if (!edges.pairs || crude < 0x1p28 || (most >= 0x1p30 && crude < 0x1p59)) {
            everywhere += crude;
            continue;
        }
        edges.each(interrupt, [&](std::size_t e, Node u, Node v) {
            const double both = double(edges.forward[e]) + double(edges.backward[e]);
            add(u, both);
            add(v, both);
        });
    }
    for (const auto& batch : blueprint.terms) {
        if (batch->are_alike()) {
            everywhere += batch->load(0) * terms.busiest();
            continue;
        }
        for (std::size_t i = 0; i < batch->count(); ++i) {
            const double load = batch->load(i);
            const Node* scope = batch->scope(i);
            for (int a = 0, k = batch->size(i); a < k; ++a) add(scope[a], load);
        }
    }
    if (blueprint.source >= 0 && !loads.empty())
        loads[blueprint.source] = loads[blueprint.sink] = 0;
    greatest.node =
        everywhere + (loads.empty() ? 0 : *std::max_element(loads.begin(), loads.end()));
    greatest.shared_arc += listed;
    return greatest;
}

}  // namespace submin
