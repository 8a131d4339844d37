// The ways to store a graph's shape. Every arc has a twin that runs the other way.
//
// A node's arcs are its slots first(v) <= j < last(v). arc(v, j) indexes the per-arc arrays,
// and back(v, j) is the slot of the twin at head(v, j). Edges are placed in one fixed order:
// after rewind(), find_arcs(u, v) returns the same arcs again, so no map from edges is stored.
#pragma once

#include "base/interrupt.hpp"
#include "base/memory.hpp"

namespace submin {

using Slot = std::uint32_t;

// Visits each node v of a range for which test(values[v], values[w]) holds at a neighbour w.
// A visit may make the test fail for later nodes, which may then be visited all the same.
template <class Layout, class T, class Test, class Visit>
void each_matching_node(const Layout& graph, Node begin, Node end, const T* values, Test test,
                        Visit& visit) {
    for (Node v = begin; v < end; ++v) {
        Slot j = graph.first(v);
        while (j < graph.last(v) && !test(values[v], values[graph.head(v, j)])) ++j;
        if (j < graph.last(v)) visit(v);
    }
}

// Any graph, as adjacency arrays.
class Adjacency {
  public:
    using StoredSlot = std::uint32_t;
    using Arc = std::uint32_t;
    static constexpr bool kSharesArcs = false;
    static constexpr Slot kFixedDegree = 0;

    // `each_edge(visit)` calls visit(u, v) for every edge.
    template <class EachEdge>
    Adjacency(Node n, EachEdge&& each_edge) : n_(n), first_(n + 1), next_(n) {
        each_edge([&](Node u, Node v) { ++first_[u + 1], ++first_[v + 1]; });
        for (Node v = 0; v < n; ++v) first_[v + 1] += first_[v];
        ends_ = Buffer<End>(arcs());
        rewind();
    }
    void rewind() { std::copy_n(first_.data(), n_, next_.data()); }
    Slot place(Node u, Node v) {
        const Slot j = next_[u]++, k = next_[v]++;
        ends_[j] = {v, k};
        ends_[k] = {u, j};
        return j;
    }
    std::pair<Arc, Arc> place_arcs(Node u, Node v) {
        const Slot j = place(u, v);
        return {j, next_[v] - 1};
    }
    std::pair<Arc, Arc> find_arcs(Node u, Node v) { return {next_[u]++, next_[v]++}; }
    // Edges in no particular order miss the cache at each step, unless it is told what is coming.
    template <bool Placing, class T>
    void prefetch(const Node* pair, const T* per_arc) const {
        for (int end = 0; end <= Placing; ++end) {
            __builtin_prefetch(per_arc + next_[pair[end]]);
            if (Placing) __builtin_prefetch(&ends_[next_[pair[end]]]);
        }
    }

    Node nodes() const { return n_; }
    std::size_t arcs() const { return first_[n_]; }
    std::size_t node_margin() const { return 0; }
    std::size_t arc_margin() const { return 0; }
    Slot first(Node v) const { return first_[v]; }
    Slot last(Node v) const { return first_[v + 1]; }
    Node head(Node, Slot j) const { return ends_[j].head; }
    Slot back(Node, Slot j) const { return ends_[j].twin; }
    Arc arc(Node, Slot j) const { return j; }
    Arc twin(Node, Slot j) const { return ends_[j].twin; }

    template <class T, class Test, class Visit>
    void each_matching(Node begin, Node end, const T* values, Test test, Visit&& visit) const {
        each_matching_node(*this, begin, end, values, test, visit);
    }

  private:
    struct End {
        Node head;
        Slot twin;
    };
    Node n_;
    Buffer<Slot> first_, next_;
    Buffer<End> ends_;
};

// An edge of a block of a parametric cut.
struct Link {
    Node u, v;  // positions among the nodes that take part
    std::uint32_t id;
    float flow;  // only the next solve's starting point, so rounding does no harm
};

// One list of links after another, in the same memory. Link e's arc from u to v is 2e, and its twin
// is 2e + 1.
class LinkArcs {
  public:
    using StoredSlot = std::uint32_t;
    static constexpr Slot kFixedDegree = 0;
    struct OutArc {
        Node head;
        std::uint32_t index;
    };

    LinkArcs(Node most_nodes, std::uint32_t most_links)
        : n_(most_nodes),
          links_(most_links),
          first_(std::size_t(most_nodes) + 2),
          arcs_(arcs()),
          slot_(arcs()) {}

    template <class Ends>
    void assign(Node nodes, const Ends* link, std::uint32_t links, Interrupt& interrupt) {
        n_ = nodes;
        links_ = links;
        std::fill_n(first_.data(), std::size_t(nodes) + 2, 0);
        Slot *count = &first_[2], *next = &first_[1];
        interrupt.each(links, [&](std::uint32_t e) {
            ++count[link[e].u];
            ++count[link[e].v];
        });
        std::partial_sum(count, count + nodes, count);
        interrupt.each(links, [&](std::uint32_t e) {
            const Node u = link[e].u, v = link[e].v;
            arcs_[next[u]++] = {v, 2 * e};
            arcs_[next[v]++] = {u, 2 * e + 1};
        });
    }
    // Must come before `back`, which the waves do without.
    void find_back_slots(Interrupt& interrupt) {
        interrupt.each(Slot(arcs()), [&](Slot j) { slot_[arcs_[j].index] = j; });
    }

    Node nodes() const { return n_; }
    std::size_t arcs() const { return 2 * std::size_t(links_); }
    std::size_t node_margin() const { return 0; }
    std::size_t arc_margin() const { return 0; }
    Slot first(Node v) const { return first_[v]; }
    Slot last(Node v) const { return first_[v + 1]; }
    const OutArc* begin(Node v) const { return &arcs_[first_[v]]; }
    const OutArc* end(Node v) const { return &arcs_[first_[v + 1]]; }
    Node head(Node, Slot j) const { return arcs_[j].head; }
    Slot back(Node, Slot j) const { return slot_[arcs_[j].index ^ 1]; }
    std::uint32_t arc(Node, Slot j) const { return arcs_[j].index; }
    std::uint32_t twin(Node, Slot j) const { return arcs_[j].index ^ 1; }

    template <class T, class Test, class Visit>
    void each_matching(Node begin, Node end, const T* values, Test test, Visit&& visit) const {
        each_matching_node(*this, begin, end, values, test, visit);
    }

  private:
    Node n_;
    std::uint32_t links_;
    Buffer<Slot> first_;
    Buffer<OutArc> arcs_;
    Buffer<Slot> slot_;  // of each arc
};

constexpr Slot kMaxOffsets = 126;  // so that a slot, or a mark in its place, fits in a byte

// A graph whose edges all join v to v + offset, for a few offsets: a grid of any dimension.
// No arcs are stored, and parallel edges share one. Arcs that wrap around a border or lead into
// the margin have no capacity either way. Degree 0 means that it is known only at run time.
template <Slot Degree>
class Stencil {
  public:
    using StoredSlot = std::uint8_t;
    using Arc = std::ptrdiff_t;
    static constexpr bool kSharesArcs = true;
    static constexpr Slot kFixedDegree = Degree;

    Stencil(Node n, const std::vector<Node>& offsets) : n_(n), degree_(2 * Slot(offsets.size())) {
        for (Slot i = 0; i < offsets.size(); ++i) {
            step_[2 * i] = offsets[i];
            step_[2 * i + 1] = -offsets[i];
            longest_step_ = std::max(longest_step_, offsets[i]);
        }
    }
    std::vector<Node> offsets() const {
        std::vector<Node> found;
        for (Slot j = 0; j < degree(); j += 2) found.push_back(step_[j]);
        return found;
    }
    void rewind() {}
    Slot place(Node u, Node v) const { return find(u, v); }
    std::pair<Arc, Arc> place_arcs(Node u, Node v) const { return find_arcs(u, v); }
    std::pair<Arc, Arc> find_arcs(Node u, Node v) const {
        const Slot j = find(u, v);
        return {arc(u, j), arc(v, j ^ 1)};
    }
    Slot find(Node u, Node v) const {
        Slot found = 0;
        for (Slot j = 0; j < degree(); ++j) found = step_[j] == v - u ? j : found;
        return found;
    }

    Node nodes() const { return n_; }
    std::size_t arcs() const { return std::size_t(n_) * degree(); }
    std::size_t node_margin() const { return std::size_t(longest_step_); }
    std::size_t arc_margin() const { return node_margin() * degree(); }
    Slot first(Node) const { return 0; }
    Slot last(Node) const { return degree(); }
    Node head(Node v, Slot j) const { return v + Node(step_[j]); }
    Slot back(Node, Slot j) const { return j ^ 1; }
    Arc arc(Node v, Slot j) const { return Arc(v) * degree() + j; }
    Arc twin(Node v, Slot j) const { return arc(head(v, j), j ^ 1); }

    // As each_matching_node, but a run of nodes at a time, in vectors.
    template <class T, class Test, class Visit>
    void each_matching(Node begin, Node end, const T* values, Test test, Visit&& visit) const {
        constexpr Node kRun = 256;
        for (; begin < end; begin += kRun) {
            const Node count = std::min(kRun, end - begin);
            const T* const own = values + begin;
            Node matches[kRun], found = 0;
            vectorized([&]() SUBMIN_INLINE {
                // Flags as wide as the values need no packing.
                T flags[kRun] = {};
                for (Slot j = 0; j < degree(); j += 2) {
                    const Node step = step_[j];
                    for (Node i = 0; i < count; ++i)
                        flags[i] |= test(own[i], own[i + step]) | test(own[i], own[i - step]);
                }
                T any = 0;
                for (Node i = 0; i < count; ++i) any |= flags[i];
                Node kept = 0;
                for (Node i = 0; any && i < count; ++i) {
                    matches[kept] = begin + i;
                    kept += Node(flags[i]);
                }
                found = kept;
            });
            for (Node i = 0; i < found; ++i) visit(matches[i]);
        }
    }

  private:
    Slot degree() const { return Degree ? Degree : degree_; }
    Node n_, longest_step_ = 0;
    Slot degree_;
    std::array<Node, Degree ? Degree : 2 * kMaxOffsets> step_{};
};

}  // namespace submin
