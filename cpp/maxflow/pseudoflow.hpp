// Hochbaum's pseudoflow algorithm (2008), highest label first, on a network's residual arcs.
//
// Nodes form trees, and only roots hold an excess or a deficit. A tree with an excess looks for a
// residual arc to a node one label lower, hangs itself there, and passes its excess up; it breaks
// at each arc that cannot carry it all. Labels never fall on the way down from a root, and a
// residual arc descends at most one label, so a tree above an empty label can reach no deficit.
// The trees keep old paths in use. That pays where search trees would be rebuilt again and again:
// when the flow has far to go.
//
// The excess floods its whole side of the cut, so that had better be the smaller one. With S = -1
// the deficits move instead, on the reversed graph.
#pragma once

#include "maxflow/max_flow.hpp"

namespace submin {

template <class Flow, int S>
class Pseudoflow {
  public:
    explicit Pseudoflow(Flow& flow)
        : flow_(flow),
          n_(flow.graph.nodes()),
          label_(flow.drop_forests()),
          vertex_(n_),
          buckets_(std::size_t(n_) + 3) {}

    // Leaves no residual path from an excess to a deficit.
    void run(Interrupt& interrupt) {
        plant(interrupt);
        flow_.mark_all_moved();
        while (highest_ >= 0) {
            Bucket& bucket = buckets_[highest_];
            if (!bucket.size) {
                --highest_;
                continue;
            }
            const Node root = bucket.first;
            bucket.first = vertex_[root].next;
            --bucket.size;
            if (highest_ > 0 && !buckets_[highest_ - 1].nodes)
                retire(root);
            else
                process(root, interrupt);
        }
    }

  private:
    static constexpr Node kNone = -1, kRetired = std::numeric_limits<Node>::max();
    using Cap = typename Flow::Excess;
    using Stored = typename decltype(Flow::graph)::StoredSlot;
    struct Vertex {
        Node parent, child;
        Node next, previous;  // among siblings; for a root, `next` is in its bucket
        Node unvisited;       // the next child for the search to enter
        Stored up, current;   // the slot of the arc to the parent, and the next one to try
    };
    struct Bucket {
        Node first, last, size;  // of the roots with an excess
        Node nodes;              // how many have this label
    };

    Flow& flow_;
    Node n_, highest_ = -1;
    Buffer<Node> label_;
    Buffer<Vertex> vertex_;
    Buffer<Bucket> buckets_;  // by label

    void plant(Interrupt& interrupt) {
        const auto& graph = flow_.graph;
        for (Node v = 0; v < n_; ++v) {
            vertex_[v] = {kNone, kNone, kNone, kNone, kNone, 0, Stored(graph.first(v))};
            label_[v] = S * flow_.excess[v] > 0;
            ++buckets_[label_[v]].nodes;
            if (label_[v]) enqueue(v);
        }
        interrupt.poll(n_);
    }

    void enqueue(Node root) {
        Bucket& bucket = buckets_[label_[root]];
        if (bucket.size++)
            vertex_[bucket.last].next = root;
        else
            bucket.first = root;
        bucket.last = root;
        highest_ = std::max(highest_, label_[root]);
    }

    void link(Node v, Node parent, Slot up) {
        Vertex& x = vertex_[v];
        x.parent = parent;
        x.up = Stored(up);
        x.previous = kNone;
        x.next = std::exchange(vertex_[parent].child, v);
        if (x.next != kNone) vertex_[x.next].previous = v;
    }

    void unlink(Node v) {
        Vertex& x = vertex_[v];
        if (x.previous == kNone)
            vertex_[x.parent].child = x.next;
        else
            vertex_[x.previous].next = x.next;
        if (x.next != kNone) vertex_[x.next].previous = x.previous;
        x.parent = kNone;
    }

    void retire(Node root) {
        vertex_[root].unvisited = vertex_[root].child;
        for (Node v = root; v != kNone;) {
            if (const Node child = vertex_[v].unvisited; child != kNone) {
                vertex_[v].unvisited = vertex_[child].next;
                vertex_[child].unvisited = vertex_[child].child;
                v = child;
            } else {
                --buckets_[label_[v]].nodes;
                label_[v] = kRetired;
                v = vertex_[v].parent;
            }
        }
    }

    // Searches the part of the tree that has its root's label for an arc that leads down. Nodes
    // without one are relabelled, children first.
    void process(Node root, Interrupt& interrupt) {
        const auto& graph = flow_.graph;
        const Node label = label_[root];
        for (Node v = root;;) {
            interrupt.poll(1 + graph.last(v) - vertex_[v].current);
            if (const Slot j = way_down(v, label); j < graph.last(v)) {
                hang(v, j);
                return pass_up(root, interrupt);
            }
            for (vertex_[v].unvisited = vertex_[v].child;; v = vertex_[v].parent) {
                Node child = vertex_[v].unvisited;
                while (child != kNone && label_[child] != label) child = vertex_[child].next;
                if (child != kNone) {
                    vertex_[v].unvisited = vertex_[child].next;
                    v = child;
                    break;
                }
                --buckets_[label].nodes;
                ++buckets_[++label_[v]].nodes;
                vertex_[v].current = Stored(graph.first(v));
                if (v == root) return enqueue(root);
            }
        }
    }

    // A slot with room that leads to the next lower label, or else last(v).
    Slot way_down(Node v, Node label) {
        const auto& graph = flow_.graph;
        if constexpr (constexpr Slot degree = decltype(Flow::graph)::kFixedDegree; degree > 0) {
            // Testing all is quicker than guessing wrong at which one will do. Taking always the
            // first would grow the trees along rows, at up to twice the work.
            unsigned ways = 0;
            for (Slot j = 0; j < degree; ++j)
                ways |= (unsigned(flow_.template outward<S>(v, j) > 0) &
                         unsigned(label_[graph.head(v, j)] == label - 1))
                        << j;
            if (!ways) return degree;
            const Slot first = Slot(label) % degree;
            return (first + __builtin_ctz((ways | ways << degree) >> first)) % degree;
        } else {
            Slot j = vertex_[v].current;
            const Slot last = graph.last(v);
            while (j < last &&
                   !(flow_.template outward<S>(v, j) && label_[graph.head(v, j)] == label - 1))
                ++j;
            vertex_[v].current = Stored(j);
            return j;
        }
    }

    // Makes v the top of its tree, and hangs it from the head of its arc j.
    void hang(Node v, Slot j) {
        for (Node parent = flow_.graph.head(v, j); v != kNone;) {
            const Node old_parent = vertex_[v].parent;
            const Slot down = old_parent == kNone ? 0 : flow_.graph.back(v, vertex_[v].up);
            if (old_parent != kNone) unlink(v);
            link(v, parent, j);
            parent = v;
            v = old_parent;
            j = down;
        }
    }

    void pass_up(Node v, Interrupt& interrupt) {
        Int steps = 0;
        bool was_strong = true;
        Cap held = S * flow_.excess[v];
        for (Node parent; held > 0 && (parent = vertex_[v].parent) != kNone; v = parent, ++steps) {
            auto &ahead = flow_.template outward<S>(v, vertex_[v].up),
                 &back = flow_.template inward<S>(v, vertex_[v].up);
            const Cap amount = std::min<Cap>(held, ahead), waiting = S * flow_.excess[parent];
            ahead -= amount;
            back += amount;
            flow_.excess[v] = S * (held - amount);
            if (held > amount) {
                unlink(v);
                enqueue(v);
            }
            held = waiting + amount;
            was_strong = waiting > 0;
        }
        flow_.excess[v] = S * held;
        if (held > 0 && !was_strong) enqueue(v);
        flow_.work.pushes += steps;
        interrupt.poll(steps);
    }
};

}  // namespace submin
