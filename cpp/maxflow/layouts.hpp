// The two ways to store a graph's shape. Every arc has a twin that runs the other way.
//
// A node's arcs are its slots first(v) <= j < last(v). arc(v, j) indexes the per-arc arrays,
// and back(v, j) is the slot of the twin at head(v, j). Edges are placed in one fixed order:
// after rewind(), find_arcs(u, v) returns the same arcs again, so no map from edges is stored.
#pragma once

#include "base/memory.hpp"

namespace submin {

using Slot = std::uint32_t;

// Any graph, as adjacency arrays.
class Adjacency {
  public:
    using StoredSlot = std::uint32_t;
    using Arc = std::uint32_t;
    static constexpr bool kSharesArcs = false;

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

    // Visits each node v of a range for which test(values[v], values[w]) holds at a neighbour w.
    // A visit may make the test fail for later nodes, which may then be visited all the same.
    template <class T, class Test, class Visit>
    void each_matching(Node begin, Node end, const T* values, Test test, Visit&& visit) const {
        for (Node v = begin; v < end; ++v) {
            Slot j = first(v);
            while (j < last(v) && !test(values[v], values[head(v, j)])) ++j;
            if (j < last(v)) visit(v);
        }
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

constexpr Slot kMaxOffsets = 13;  // a volume with all 26 neighbours

// A graph whose edges all join v to v + offset, for a few offsets: a grid of any dimension.
// No arcs are stored, and parallel edges share one. Arcs that wrap around a border or lead into
// the margin have no capacity either way. Degree 0 means that it is known only at run time.
template <Slot Degree>
class Stencil {
  public:
    using StoredSlot = std::uint8_t;
    using Arc = std::ptrdiff_t;
    static constexpr bool kSharesArcs = true;

    Stencil(Node n, const std::vector<Node>& offsets) : n_(n), degree_(2 * Slot(offsets.size())) {
        for (Slot i = 0; i < offsets.size(); ++i) {
            step_[2 * i] = offsets[i];
            step_[2 * i + 1] = -offsets[i];
            longest_step_ = std::max(longest_step_, offsets[i]);
        }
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

    // As for Adjacency, but a run of nodes at a time, which the compiler vectorizes.
    template <class T, class Test, class Visit>
    void each_matching(Node begin, Node end, const T* values, Test test, Visit&& visit) const {
        constexpr Node kRun = 256;
        for (; begin < end; begin += kRun) {
            const Node count = std::min(kRun, end - begin);
            const T* const own = values + begin;
            Node matches[kRun] = {}, found = 0;
            for (Slot j = 0; j < degree(); j += 2) {
                const Node step = step_[j];
                for (Node i = 0; i < count; ++i)
                    matches[i] |= test(own[i], own[i + step]) | test(own[i], own[i - step]);
            }
            for (Node i = 0; i < count; ++i) {
                const Node is_match = matches[i];
                matches[found] = begin + i;
                found += is_match;
            }
            for (Node i = 0; i < found; ++i) visit(matches[i]);
        }
    }

  private:
    Slot degree() const { return Degree ? Degree : degree_; }
    Node n_, longest_step_ = 0;
    Slot degree_;
    std::array<Node, 2 * kMaxOffsets> step_{};
};

}  // namespace submin
