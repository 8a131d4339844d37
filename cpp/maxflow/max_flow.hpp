// Minimum cut by excesses incremental breadth-first search (Goldberg, Hed, Kaplan, Kohli, Tarjan
// and Werneck, 2015). There are no terminals: a node holds an excess or, if negative, a deficit.
//
// Two forests grow a level at a time through residual arcs: side +1 forwards from the excesses,
// side -1 backwards from the deficits. Between augmentations:
//   1. residual[a] >= 0, and a push keeps residual[a] + residual[twin of a].
//   2. The roots of a side are exactly the nodes with side * excess > 0.
//   3. side * label[v] is v's depth. A parent is shallower than its child, no depth exceeds the
//      forest's `top`, and the arc from the parent has residual capacity.
//   4. No residual arc leaves a forest, except at nodes that are pending or being scanned.
// So when nothing is pending on side +1, that forest is the smallest source side of a minimum cut.
// Cap must hold any node's excess plus the capacities of all its arcs, and Room those of an arc and
// its twin.
#pragma once

#include "base/interrupt.hpp"
#include "maxflow/layouts.hpp"
#include "maxflow/work.hpp"

namespace submin {

// The nodes at which a flow problem has changed, each once.
class NodeSet {
  public:
    explicit NodeSet(Node nodes) : is_member_(nodes) {}
    const std::vector<Node>& members() const { return members_; }
    void insert(Node v) {
        if (!is_member_[v]) members_.push_back(v);
        is_member_[v] = true;
    }
    void clear() {
        for (Node v : members_) is_member_[v] = false;
        members_.clear();
    }

  private:
    Buffer<bool> is_member_;
    std::vector<Node> members_;
};

template <class Layout, class Cap, class Room = Cap>
class alignas(64) MaxFlow {
  public:
    using Excess = Cap;
    using Residual = Room;
    static constexpr int kBlockBits = 3;

    explicit MaxFlow(Layout layout)
        : graph(std::move(layout)),
          residual(graph.arcs(), graph.arc_margin()),
          excess(graph.nodes(), graph.node_margin()),
          moved((graph.nodes() >> kBlockBits) + 1),
          label_(graph.nodes(), graph.node_margin()),
          parent_(graph.nodes(), graph.node_margin()),
          end_(graph.nodes()) {}

    // The same arrays with forests of its own, for a range of nodes that no open arc leaves.
    MaxFlow part(Node begin, Node end) const { return MaxFlow(*this, begin, end); }

    // After the layout has taken another graph, of no more nodes and arcs than its first.
    void follow_layout() { end_ = graph.nodes(); }

    // Adds the forests of a part that is solved.
    void take_forests(const MaxFlow& part) {
        for (int side : {0, 1}) {
            Forest& f = forests_[side];
            const Forest& other = part.forests_[side];
            f.top = std::max(f.top, other.top);
            f.pending.insert(f.pending.end(), other.pending.begin(), other.pending.end());
        }
    }

    // Gives up the forests, and lends out their array with a number for each node.
    Buffer<Node> drop_forests() {
        for (Forest& f : forests_) f = {};
        for (auto* list : {&queue_, &seeds_, &owing_}) list->clear();
        lost_.clear();
        return label_.view();
    }

    void keep_only_arcs() {
        drop_forests();
        excess = {};
        label_ = {};
        parent_ = {};
    }

    Layout graph;
    Buffer<Room> residual;
    Buffer<Cap> excess;
    Buffer<bool> moved;  // per block of nodes: flow has entered or left one of them
    Work work;

    // For engines that change the arrays without `send`.
    void mark_all_moved() { std::fill_n(moved.data(), (graph.nodes() >> kBlockBits) + 1, true); }

    auto twin(Node v, Slot j) const { return graph.twin(v, j); }
    bool in_source_side(Node v) const { return label_[v] > 0; }
    bool in_sink_side(Node v) const { return label_[v] < 0; }
    void write_source_side(bool* __restrict mask) const {
        vectorized([mask, label = label_.data(), n = end_]() SUBMIN_INLINE {
            for (Node v = 0; v < n; ++v) mask[v] = label[v] > 0;
        });
    }

    // The arc in slot j as side S sees it: side -1 works on the reversed graph.
    template <int S>
    Room& outward(Node v, Slot j) {
        return residual[S > 0 ? graph.arc(v, j) : twin(v, j)];
    }
    template <int S>
    Room& inward(Node v, Slot j) {
        return outward<-S>(v, j);
    }
    template <int S>
    void send(Node v, Slot j, Cap amount) {
        const Node w = graph.head(v, j);
        outward<S>(v, j) -= Room(amount);
        inward<S>(v, j) += Room(amount);
        excess[v] -= S * amount;
        excess[w] += S * amount;
        moved[v >> kBlockBits] = moved[w >> kBlockBits] = true;
        ++work.pushes;
    }

    // Starts from whatever `residual` and `excess` hold. Gives up, and returns false, once it has
    // looked at about `budget` arcs to find paths and parents. That, like an exception, leaves a
    // valid flow but no forests to restart from.
    //
    // At first the trees use no arc with less room than `wide`. They then meet at the narrow arcs,
    // which fill without cutting off a subtree.
    bool solve(Interrupt& interrupt, Int budget = Interrupt::kNoLimit, Room wide = 1) {
        budget_ = budget;
        least_ = wide;
        cancel_between_neighbours(interrupt);
        plant(interrupt);
        while (least_ > 1) {
            grow_while([&] { return is_growing<1>() || is_growing<-1>(); }, interrupt);
            if (budget_ < 0) return false;
            least_ = least_ > wide / kNarrowest ? std::max<Room>(least_ / 8, 1) : 1;
            const auto at_edge = [](Node own, Node other) { return (own != 0) & (other == 0); };
            graph.each_matching(begin_, end_, label_.data(), at_edge,
                                [&](Node v) { forests_[label_[v] < 0].pending.push_back(v); });
        }
        return grow_until_cut(interrupt);
    }

    // Grows the forests that mark the cut, for a flow that is already a maximum one.
    void mark_cut(Interrupt& interrupt) {
        budget_ = Interrupt::kNoLimit;
        least_ = 1;
        plant(interrupt);
        while (is_growing<1>()) grow<1>(interrupt);
        grow_until_cut(interrupt);
    }

    // Whether the forests, even if they were given up, hold more nodes on side +1 than on -1.
    bool source_side_is_larger() const {
        Int balance = 0;
        for (Node v = begin_; v < end_; ++v) balance += (label_[v] > 0) - (label_[v] < 0);
        return balance > 0;
    }

    // Carries on from the last solve's forests. `changed` lists each node whose excess has a new
    // sign, and both ends of each arc with a new residual.
    bool restart(const std::vector<Node>& changed, Interrupt& interrupt, Int budget) {
        // Each restart adds to the depths, and to the sink side's list unless that side grows.
        const std::size_t most_pending = 8 * std::size_t(end_ - begin_);
        if (forest<1>().top > kDeepest || forest<-1>().top > kDeepest ||
            forest<-1>().pending.size() > most_pending)
            return solve(interrupt, budget);
        budget_ = budget;
        for (const Node& v : changed) {
            if (&v + kLookAhead < changed.data() + changed.size()) prefetch((&v)[kLookAhead]);
            if (!label_[v] && excess[v]) label_[v] = excess[v] > 0 ? 1 : -1;
            if (label_[v] > 0) revisit<1>(v);
            if (label_[v] < 0) revisit<-1>(v);
        }
        for (Node v : changed) {
            if (label_[v] > 0) drain<1>(v);
            if (label_[v] < 0) drain<-1>(v);
        }
        settle<1>(interrupt);
        settle<-1>(interrupt);
        return grow_until_cut(interrupt);
    }

    // After a solve, makes forest -1 the smallest sink side.
    void finish_sink_side(Interrupt& interrupt) {
        while (is_growing<-1>()) grow<-1>(interrupt);
    }

  private:
    static constexpr Node kLongPath = 8, kDeepest = 1 << 29, kLookAhead = 8;
    static constexpr Room kNarrowest = 64;  // times less than `wide`, when all arcs come into use
    using Stored = typename Layout::StoredSlot;
    static constexpr Stored kRoot = Stored(-1), kOrphan = Stored(-2), kLost = Stored(-3);

    struct Entry {
        Node depth, node;
        Slot slot;
    };
    struct Forest {
        Node top = 0;
        std::vector<Node> pending, scanning;
        std::vector<Entry> orphans;
        std::vector<Entry> debtors;  // orphans whose excess has the other side's sign
    };

    Buffer<Node> label_;
    Buffer<Stored> parent_;  // the slot that leads to the parent
    Node begin_ = 0, end_;
    Forest forests_[2];
    Int budget_ = 0;
    Room least_ = 1;  // room, for an arc to join a tree
    std::vector<Node> lost_;
    std::vector<Entry> queue_, seeds_, owing_;

    MaxFlow(const MaxFlow& all, Node begin, Node end)
        : graph(all.graph),
          residual(all.residual.view()),
          excess(all.excess.view()),
          moved(all.moved.view()),
          label_(all.label_.view()),
          parent_(all.parent_.view()),
          begin_(begin),
          end_(end) {}

    template <int S>
    Forest& forest() {
        return forests_[S < 0];
    }

    // Scattered changes miss the cache at every array, and on a grid at every row.
    SUBMIN_INLINE void prefetch(Node v) const {
        __builtin_prefetch(&parent_[v]);
        __builtin_prefetch(&label_[v]);
        if constexpr (Layout::kFixedDegree > 0)
            for (Slot j = 0; j < Layout::kFixedDegree; ++j) {
                const Node w = graph.head(v, j);
                __builtin_prefetch(&label_[w]);
                __builtin_prefetch(&parent_[w]);
                __builtin_prefetch(&excess[w]);
                __builtin_prefetch(&residual[graph.arc(w, 0)]);
            }
    }

    // Most of the flow in a noisy image travels along one arc, and needs no trees.
    void cancel_between_neighbours(Interrupt& interrupt) {
        const auto opposite = [](Cap own, Cap other) { return (own > 0) & (other < 0); };
        graph.each_matching(begin_, end_, excess.data(), opposite, [&](Node v) {
            interrupt.poll(graph.last(v) - graph.first(v));
            for (Slot j = graph.first(v), last = graph.last(v); j < last; ++j) {
                const Cap wanted = -excess[graph.head(v, j)];
                const Cap amount = std::min<Cap>({excess[v], wanted, outward<1>(v, j)});
                if (amount > 0) send<1>(v, j, amount);
            }
        });
    }

    void plant(Interrupt& interrupt) {
        const Node begin = begin_, end = end_;
        drop_forests();
        for (Forest& f : forests_) f.top = 2;
        for (Node v = begin; v < end; ++v) label_[v] = (excess[v] > 0) - (excess[v] < 0);
        std::fill_n(&parent_[begin], end - begin, kRoot);
        const auto border = [](Node own, Node other) { return (own != 0) & (own != other); };
        graph.each_matching(begin, end, label_.data(), border,
                            [&](Node v) { forests_[label_[v] < 0].scanning.push_back(v); });
        interrupt.poll(end - begin);
        scan<1>(interrupt);
        scan<-1>(interrupt);
    }

    template <int S>
    void revisit(Node v) {
        forest<S>().pending.push_back(v);
        if (S * excess[v] > 0)
            parent_[v] = kRoot;
        else if (parent_[v] < kLost && !inward<S>(v, parent_[v]))
            orphan<S>(v);
    }

    template <int S>
    bool is_growing() {
        return !forest<S>().pending.empty();
    }

    template <class Condition>
    void grow_while(Condition condition, Interrupt& interrupt) {
        while (budget_ >= 0 && condition()) {
            if (is_growing<-1>() && (forest<-1>().top < forest<1>().top || !is_growing<1>()))
                grow<-1>(interrupt);
            else
                grow<1>(interrupt);
        }
    }

    bool grow_until_cut(Interrupt& interrupt) {
        grow_while([&] { return is_growing<1>(); }, interrupt);
        if (budget_ < 0) return false;
#ifdef SUBMIN_CHECKS
        for (Node v = begin_; v < end_; ++v) {
            SUBMIN_CHECK(excess[v] ? label_[v] && (excess[v] > 0) == (label_[v] > 0) : true);
            SUBMIN_CHECK(!label_[v] || (parent_[v] == kRoot) == (excess[v] != 0));
            for (Slot j = graph.first(v); j < graph.last(v); ++j) {
                SUBMIN_CHECK(outward<1>(v, j) >= 0);
                SUBMIN_CHECK(label_[v] <= 0 || !outward<1>(v, j) || label_[graph.head(v, j)] > 0);
            }
        }
#endif
        return true;
    }

    template <int S>
    void grow(Interrupt& interrupt) {
        Forest& f = forest<S>();
        ++f.top;
        f.scanning.swap(f.pending);
        scan<S>(interrupt);
    }

    template <int S>
    void scan(Interrupt& interrupt) {
        Forest& f = forest<S>();
        for (Node v : f.scanning) {
            if (budget_ < 0) break;
            interrupt.poll(1 + graph.last(v) - graph.first(v));
            Node depth = S * label_[v];
            if (depth <= 0 || depth >= f.top) continue;
            for (Slot j = graph.first(v), last = graph.last(v); j < last;) {
                const Node w = graph.head(v, j);
                if (S * label_[w] > 0 || outward<S>(v, j) < (label_[w] ? 1 : least_)) {
                    ++j;
                } else if (!label_[w]) {
                    label_[w] = S * (depth + 1);
                    parent_[w] = Stored(graph.back(v, j));
                    f.pending.push_back(w);
                    ++j;
                } else {
                    const Int length = Int(depth) - S * label_[w];
                    interrupt.poll(length);
                    budget_ -= length / 16;
                    if (budget_ < 0) break;
                    send<S>(v, j, limit<-S>(w, limit<S>(v, outward<S>(v, j))));
                    drain<S>(v);
                    settle<S>(interrupt);
                    drain<-S>(w);
                    settle<-S>(interrupt);
                    depth = S * label_[v];
                    if (depth <= 0 || depth >= f.top) break;
                }
            }
        }
        f.scanning.clear();
    }

    // How much of `amount` to push for v. From far down a tree whose root has depth 1, all of it:
    // what the path cannot carry stays on the way, so a long path is not walked once per small
    // excess. Under a later root that surplus would bounce between the forests.
    template <int S>
    Cap limit(Node v, Cap amount) {
        const bool is_deep = S * label_[v] >= kLongPath;
        Cap narrowest = amount;
        for (; parent_[v] != kRoot; v = graph.head(v, parent_[v]))
            narrowest = std::min<Cap>(narrowest, inward<S>(v, parent_[v]));
        return is_deep && S * label_[v] == 1 ? amount : std::min<Cap>(narrowest, S * excess[v]);
    }

    template <int S>
    void orphan(Node v) {
        const Slot slot = parent_[v] == kRoot ? graph.first(v) : parent_[v];
        forest<S>().orphans.push_back({S * label_[v], v, slot});
        parent_[v] = kOrphan;
    }

    // Pays v's debt from its ancestors, as far as the tree's arcs allow.
    template <int S>
    void drain(Node v) {
        Forest& f = forest<S>();
        for (;;) {
            const Cap debt = -S * excess[v];
            const Slot j = parent_[v];
            if (j >= kOrphan) {
                if (j == kRoot && debt >= 0) orphan<S>(v);
                if (debt > 0) f.debtors.push_back({0, v, 0});
                return;
            }
            if (debt <= 0) return;
            const Cap room = inward<S>(v, j);
            const Node parent = graph.head(v, j);
            const bool parent_is_waiting = S * excess[parent] < 0;
            send<-S>(v, j, std::min(debt, room));
            if (room <= debt) orphan<S>(v);
            if (room < debt) f.debtors.push_back({0, v, 0});
            if (parent_is_waiting) return;
            v = parent;
        }
    }

    // Restores the invariants. A debtor that drops out of the forest is a root of the other one.
    template <int S>
    void settle(Interrupt& interrupt) {
        Forest& f = forest<S>();
        while (!f.orphans.empty()) {
            const Int before = budget_;
            adopt<S>();
            interrupt.poll(before - budget_);
            if (f.debtors.empty()) break;
            owing_.swap(f.debtors);
            for (Entry& e : owing_) e.depth = S * label_[e.node];
            std::sort(owing_.begin(), owing_.end(),
                      [](const Entry& a, const Entry& b) { return a.depth > b.depth; });
            for (const Entry& e : owing_) {
                if (e.depth > 0)
                    drain<S>(e.node);
                else if (!label_[e.node])
                    attach<-S>(e.node, kRoot, forest<-S>().top);
            }
            owing_.clear();
        }
    }

    // Visits the seeds, and what the visits add to queue_, shallowest first.
    template <class Visit>
    void by_depth(std::vector<Entry>& seeds, Visit&& visit) {
        if (seeds.size() > 1)
            std::sort(seeds.begin(), seeds.end(),
                      [](const Entry& a, const Entry& b) { return a.depth < b.depth; });
        for (std::size_t i = 0, k = 0; i < seeds.size() || k < queue_.size();) {
            const bool seed_is_next =
                k == queue_.size() || (i < seeds.size() && seeds[i].depth <= queue_[k].depth);
            visit(Entry(seed_is_next ? seeds[i++] : queue_[k++]));
        }
        seeds.clear();
        queue_.clear();
    }

    template <int S>
    void attach(Node v, Slot j, Node depth) {
        label_[v] = S * depth;
        parent_[v] = Stored(j);
        if (depth == forest<S>().top) forest<S>().pending.push_back(v);
    }

    // Finds each orphan a parent at its old depth, or for a leaf at any depth. The rest are lost.
    template <int S>
    void adopt() {
        Forest& f = forest<S>();
        by_depth(f.orphans, [&](Entry e) {
            const Node v = e.node;
            const Slot first = graph.first(v), last = graph.last(v);
            budget_ -= std::min<Slot>(last - first, 8);  // a hub seldom has to look far
            if (e.depth > 1 && first < last) {
                Slot j = e.slot;
                do {
                    const Node depth = S * label_[graph.head(v, j)];
                    if (depth > 0 && depth < e.depth && inward<S>(v, j) >= least_) {
                        parent_[v] = Stored(j);
                        return;
                    }
                    if (++j == last) j = first;
                } while (j != e.slot);
            }
            Node best = f.top;
            Slot slot = 0;
            const std::size_t queued = queue_.size();
            for (Slot j = first; j < last; ++j) {
                const Node w = graph.head(v, j), depth = S * label_[w];
                if (depth <= 0) continue;
                if (depth > e.depth && parent_[w] == graph.back(v, j)) {
                    queue_.push_back({depth, w, parent_[w]});
                    parent_[w] = kOrphan;
                }
                if (depth < best && inward<S>(v, j) >= least_) {
                    best = depth;
                    slot = j;
                }
            }
            if (best < f.top && queued == queue_.size() && parent_[graph.head(v, slot)] != kOrphan)
                return attach<S>(v, slot, best + 1);
            label_[v] = 0;
            parent_[v] = kLost;
            lost_.push_back(v);
        });
        if (!lost_.empty()) reattach<S>();
    }

    // One breadth-first search gives all lost nodes their new depths, or sets them free.
    template <int S>
    void reattach() {
        Forest& f = forest<S>();
        for (Node v : lost_) {
            Node best = f.top;
            Slot slot = 0;
            for (Slot j = graph.first(v), last = graph.last(v); j < last; ++j) {
                const Node depth = S * label_[graph.head(v, j)];
                if (depth > 0 && depth < best && inward<S>(v, j) >= least_) {
                    best = depth;
                    slot = j;
                }
            }
            if (best < f.top) seeds_.push_back({best + 1, v, slot});
        }
        by_depth(seeds_, [&](Entry e) {
            const Node v = e.node;
            if (parent_[v] != kLost) return;
            attach<S>(v, e.slot, e.depth);
            if (e.depth == f.top) return;
            for (Slot j = graph.first(v), last = graph.last(v); j < last; ++j) {
                const Node w = graph.head(v, j);
                if (parent_[w] == kLost && outward<S>(v, j) >= least_)
                    queue_.push_back({e.depth + 1, w, graph.back(v, j)});
            }
        });
        for (Node v : lost_)
            if (parent_[v] == kLost) parent_[v] = kOrphan;
        lost_.clear();
    }
};

}  // namespace submin
