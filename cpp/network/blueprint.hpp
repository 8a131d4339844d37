// What a network is built from: views of the caller's arrays, in batches.
#pragma once

#include "terms/term_batch.hpp"

namespace submin {

// What it costs to have a node in the set. Without `nodes`, they are the first `count` nodes.
struct Costs {
    std::size_t count;
    const Node* nodes;
    const Int* amounts;

    Node node(std::size_t i) const { return nodes ? nodes[i] : Node(i); }
};

// Edges with a capacity each way: a list of pairs, or else a band of a grid, which joins each node
// of a box to the node `offset` further on.
struct Edges {
    std::size_t count;
    Numbers forward, backward;
    const Int* start;  // a flow to begin near, or null
    Int* flow;         // begins at zero, and from then on only the network may write to it
    const Node* pairs = nullptr;
    Node corner = 0, offset = 0;
    std::vector<Int> extents = {}, strides = {};  // of the box; the last stride is 1

    // Calls visit(e, u, v) in order: for all edges, or for one of several parts of a band.
    template <class Visit>
    void each(Interrupt& interrupt, Visit&& visit, std::size_t part = 0,
              std::size_t parts = 1) const {
        if (pairs)
            return interrupt.each(count,
                                  [&](std::size_t e) { visit(e, pairs[2 * e], pairs[2 * e + 1]); });
        const auto visit_row = [&, step = offset](std::size_t e, Node u, Node length) {
            for (const Node end = u + length; u < end; ++u, ++e) visit(e, u, u + step);
        };
        each_row(interrupt, visit_row, part, parts);
    }

    // Calls visit(e, u, length) for each row of that part of a band, with its first edge and tail.
    template <class Visit>
    void each_row(Interrupt& interrupt, Visit&& visit, std::size_t part, std::size_t parts) const {
        const Node length = Node(extents.back());
        const std::size_t rows = count / length, last = rows * (part + 1) / parts;
        for (std::size_t row = rows * part / parts; row < last; ++row, interrupt.poll(length)) {
            Node u = corner;
            for (std::size_t axis = extents.size() - 1, rest = row; axis--; rest /= extents[axis])
                u += Node(rest % extents[axis] * strides[axis]);
            visit(row * length, u, length);
        }
    }
};

struct Blueprint {
    Node nodes = 0;
    // Optional nodes that are held in and out of the set. Their edges act as costs.
    Node source = -1, sink = -1;
    int threads = 1;
    bool head_start = true;  // false if all flow has to come from elsewhere
    std::vector<Costs> costs;
    std::vector<Edges> edges;
    TermBatches terms;

    // Whether any part begins from an earlier solve's duals.
    bool is_warm() const {
        return std::any_of(edges.begin(), edges.end(), [](const Edges& e) { return e.start; }) ||
               std::any_of(terms.begin(), terms.end(), [](const auto& t) { return t->is_warm(); });
    }

    bool has_one_weight_a_batch() const {
        return std::none_of(edges.begin(), edges.end(),
                            [](const Edges& e) { return e.forward.stride || e.backward.stride; });
    }

    bool has_only_cold_bands() const {
        return std::none_of(edges.begin(), edges.end(),
                            [](const Edges& e) { return e.pairs || e.start; });
    }

    // It is sure that there are none only for bands with different offsets.
    bool may_have_parallel_edges() const {
        for (auto a = edges.begin(); a != edges.end(); ++a) {
            const auto is_parallel = [&](const Edges& b) {
                return magnitude(b.offset) == magnitude(a->offset);
            };
            if (a->pairs || std::any_of(edges.begin(), a, is_parallel)) return true;
        }
        return false;
    }

    bool needs_arc(Node u, Node v) const {
        return u != v && u != source && u != sink && v != source && v != sink;
    }

    // A layout places the edges' pairs, and then the terms', in the order of these two.
    template <class Visit>
    void each_term_pair(Interrupt& interrupt, Visit&& visit) const {
        for (const auto& batch : terms)
            for (std::size_t i = 0; i < batch->count(); ++i) {
                const Node* scope = batch->scope(i);
                const int k = batch->size(i);
                interrupt.poll(Int(k) * k);
                for (int a = 0; a < k; ++a)
                    for (int b = a + 1; b < k; ++b) visit(scope[a], scope[b]);
            }
    }

    template <class Visit>
    void each_edge_pair(Interrupt& interrupt, Visit&& visit) const {
        for (const Edges& batch : edges)
            batch.each(interrupt, [&](std::size_t, Node u, Node v) {
                if (needs_arc(u, v)) visit(u, v);
            });
    }
};

}  // namespace submin
