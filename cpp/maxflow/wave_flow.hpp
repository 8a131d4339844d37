// A minimum cut by waves, for graphs where nearly every node has a little excess or deficit.
//
// Augmenting paths would carry these amounts one by one. A wave searches breadth first from all
// nodes of one sign, then moves what has the other sign back along the search, farthest node
// first, so that amounts merge on their way. Waves alternate in sign, and each one drops the nodes
// that it does not reach: no path from an excess to a deficit can pass through them again.
// Merged amounts fill the shortest ways, so later waves relabel a few times and go round, as
// push-relabel does. Waves have no proved bound, so after a budget of work MaxFlow finishes the
// job.
#pragma once

#include "maxflow/max_flow.hpp"

namespace submin {

template <class Cap>
class WaveFlow {
  public:
    WaveFlow(Node max_nodes, std::uint32_t max_links)
        : forests(LinkArcs(max_nodes, max_links)),
          active_(max_nodes),
          queue_(max_nodes),
          label_(max_nodes),
          via_(max_nodes),
          waiting_(max_nodes),
          rises_(max_nodes) {}

    MaxFlow<LinkArcs, Cap> forests;  // which owns the arrays
    // No flow may take an excess past half of Cap's range.
    Buffer<Cap> excess = forests.excess.view(), residual = forests.residual.view();

    // Moves flow until no excess reaches a deficit. Marks the nodes that an excess still reaches,
    // and returns their number.
    Node solve(Node nodes, const Link* link, std::uint32_t links, std::uint8_t* reached,
               Interrupt& interrupt) {
        for (Node size = nodes; size >= 16; size /= 4) smooth(link, links, interrupt);
        forests.graph.assign(nodes, link, links, interrupt);
        has_forests_ = false;
        activate(nodes);
        visits_ = 0;
        Int budget = kBudget * (Int(nodes) + links);
        for (bool first = true; wave<-1>(first, interrupt) && wave<1>(first, interrupt);
             first = false) {
            if ((budget -= std::exchange(visits_, 0)) < 0) {
                resume({}, interrupt);
                break;
            }
        }
        activate(nodes);
        const Node count = search<-1>(false, interrupt).reached;
        for (Node v = 0; v < nodes; ++v) reached[v] = label_[v] != kUnseen;
        return count;
    }

    // Goes on, by forests that then mark the cut, after the arcs between some nodes have changed.
    void resume(const std::vector<Node>& changed, Interrupt& interrupt) {
        if (std::exchange(has_forests_, true)) {
            forests.restart(changed, interrupt, Interrupt::kNoLimit);
            return;
        }
        forests.graph.find_back_slots(interrupt);
        forests.follow_layout();
        forests.solve(interrupt);
    }

  private:
    static constexpr Int kBudget = 256;   // visits to each node and link
    static constexpr int kMostRises = 6;  // of one node's label in one wave
    static constexpr Node kMargin = 8;    // searched past the farthest amount, for its way round
    static constexpr Node kUnseen = std::numeric_limits<Node>::max(), kDropped = kUnseen - 1;
    using OutArc = LinkArcs::OutArc;
    struct Search {
        Node sources, reached;
        bool is_whole;
    };

    // Evens out the excess along each link, overshooting to converge faster. This is coordinate
    // descent on the dual of the whole path, so it helps the block's parts too.
    void smooth(const Link* link, std::uint32_t links, Interrupt& interrupt) {
        Cap *const held = excess.data(), *const room = residual.data();
        const auto even_out = [&](std::size_t e) {
            const Node u = link[e].u, v = link[e].v;
            const Cap from = held[u], to = held[v], forward = room[2 * e],
                      backward = room[2 * e + 1];
            const Cap gap = from - to;
            const Cap amount = std::max(std::min<Cap>(gap - (gap >> 3), forward), Cap(-backward));
            held[u] = from - amount;
            held[v] = to + amount;
            room[2 * e] = forward - amount;
            room[2 * e + 1] = backward + amount;
        };
        // Consecutive links often share a node. Distant ones need not wait for each other.
        const std::size_t stride = links / 4;
        interrupt.each(stride, [&](std::size_t e) {
            for (std::size_t lane = 0; lane < 4; ++lane) even_out(e + lane * stride);
        });
        for (std::size_t e = 4 * stride; e < links; ++e) even_out(e);
    }

    void activate(Node nodes) {
        std::iota(active_.data(), active_.data() + nodes, 0);
        active_count_ = nodes;
    }

    // Queues the active nodes that can pass an amount of sign S to a node of the opposite sign,
    // and labels them with their distances.
    template <int S>
    Search search(bool may_stop, Interrupt& interrupt) {
        const Node count = active_count_;
        interrupt.poll(count);
        Node size = 0, holders = 0, farthest = 0;
        for (Node i = 0; i < count; ++i) {
            const Node v = active_[i];
            const bool source = S * excess[v] < 0;
            queue_[size] = v;
            label_[v] = kUnseen & -Node(!source);
            size += source;
            holders += S * excess[v] > 0;
        }
        const Node sources = size;
        Int visits = count;
        bool is_whole = true;
        for (Node i = 0; i < size && size < count; ++i) {
            const Node v = queue_[i], distance = label_[v] + 1;
            if (may_stop && holders) {
                holders -= S * excess[v] > 0;
                farthest = distance;
            } else if (may_stop && distance > farthest + kMargin) {
                is_whole = false;
                break;
            }
            if (i % 4096 == 4095) interrupt.poll(4096);
            if (i + 8 < size) __builtin_prefetch(forests.graph.begin(queue_[i + 8]));
            const OutArc *arc = forests.graph.begin(v), *end = forests.graph.end(v);
            visits += end - arc;
            for (; arc != end; ++arc) {
                const Node w = arc->head, old = label_[w];
                const std::uint32_t a = arc->index ^ (S > 0);
                // No branch here could be predicted, so write first and count only if it holds.
                const bool fresh = (old == kUnseen) & (residual[a] > 0);
                queue_[size] = w;
                via_[size] = {v, a};
                label_[w] = old ^ ((old ^ distance) & -Node(fresh));
                size += fresh;
            }
        }
        visits_ += visits;
        interrupt.poll(visits);
        return {sources, size, is_whole};
    }

    // Returns false if nothing of sign S could move.
    template <int S>
    bool wave(bool is_first, Interrupt& interrupt) {
        const Search found = search<S>(!is_first, interrupt);
        const bool moved = is_first ? sweep<S>(found, interrupt) : discharge<S>(found, interrupt);
        if (moved && found.is_whole && found.reached < active_count_) {
            Node kept = 0;
            for (Node i = 0, count = active_count_; i < count; ++i) {
                const Node v = active_[i];
                const bool unseen = label_[v] == kUnseen;
                active_[kept] = v;
                kept += !unseen;
                label_[v] -= unseen;  // now kDropped
            }
            active_count_ = kept;
        }
        return moved;
    }

    // Visits every node, with few branches. Most of them hold something at first.
    template <int S>
    bool sweep(const Search& found, Interrupt& interrupt) {
        bool moved = false;
        for (Node i = found.reached; i-- > found.sources;) {
            const Node v = queue_[i];
            if (i % 4096 == 4095) interrupt.poll(4096);
            Cap left = S * excess[v];
            moved |= left != 0;
            const auto pass = [&](Node w, std::uint32_t a, Cap amount) {
                residual[a] -= amount;
                residual[a ^ 1] += amount;
                excess[w] += S * amount;
                left -= amount;
            };
            const OutArc via = via_[i];
            pass(via.head, via.index, std::min(left, residual[via.index]));
            if (left)
                for (const OutArc *arc = forests.graph.begin(v), *end = forests.graph.end(v);
                     arc != end; ++arc) {
                    const std::uint32_t a = arc->index ^ (S < 0);
                    pass(arc->head, a,
                         std::min(left, residual[a]) & -Cap(label_[arc->head] < label_[v]));
                }
            excess[v] = S * left;
        }
        return moved;
    }

    // Visits the nodes that hold something, highest label first. One with no way down is
    // relabelled.
    template <int S>
    bool discharge(const Search& found, Interrupt& interrupt) {
        Node *const next = queue_.data(), top = -1;
        std::fill_n(waiting_.data(), found.reached, -1);
        const auto wait = [&](Node v) {
            next[v] = std::exchange(waiting_[label_[v]], v);
            top = std::max(top, label_[v]);
        };
        interrupt.each(active_count_, [&](Node i) {
            const Node v = active_[i];
            rises_[v] = 0;
            if (S * excess[v] > 0 && label_[v] != kUnseen) wait(v);
        });
        if (top < 0) return false;
        for (Int credit = found.reached / 2; top >= 0;) {
            const Node v = waiting_[top];
            if (v < 0) {
                --top;
                continue;
            }
            waiting_[top] = next[v];
            for (;; ++rises_[v]) {
                const Node lowest = push_down<S>(v, wait, interrupt);
                if (!excess[v] || lowest >= found.reached - 1) break;
                if (rises_[v] == kMostRises || --credit < 0) break;
                label_[v] = lowest + 1;
            }
        }
        return true;
    }

    // If something stays at v, returns the lowest label to which it still has a way.
    template <int S, class Wait>
    Node push_down(Node v, Wait& wait, Interrupt& interrupt) {
        const OutArc *arc = forests.graph.begin(v), *end = forests.graph.end(v);
        interrupt.poll(end - arc);
        visits_ += end - arc;
        Node lowest = kUnseen;
        Cap left = S * excess[v];
        for (; left && arc != end; ++arc) {
            const std::uint32_t a = arc->index ^ (S < 0);
            const Node w = arc->head;
            if (!residual[a]) continue;
            if (label_[w] >= label_[v]) {
                lowest = std::min(lowest, label_[w]);
                continue;
            }
            const Cap amount = std::min(left, residual[a]), held = S * excess[w];
            residual[a] -= amount;
            residual[a ^ 1] += amount;
            excess[w] += S * amount;
            left -= amount;
            if (held <= 0 && held + amount > 0) wait(w);
        }
        excess[v] = S * left;
        return lowest;
    }

    bool has_forests_ = false;
    Buffer<Node> active_;  // ascending, which suits the cache
    Buffer<Node> queue_;
    Buffer<Node> label_;
    Buffer<OutArc>
        via_;  // by place in the queue: the node that found this one, and the residual between them
    Buffer<Node> waiting_;  // by label: the first node of a list
    Buffer<std::uint8_t> rises_;
    Node active_count_ = 0;
    Int visits_ = 0;  // visits that the budget has yet to pay for
};

}  // namespace submin
