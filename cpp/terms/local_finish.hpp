// The exact finish after a few costs have changed, with searches from those nodes alone.
//
// The old minimizer S is closed: no arc of the outer graph leaves it. An exchange between two nodes
// on one side keeps that, and so does moving a whole failed search to the other side. In turn:
//   1. Each deficit in S is filled from within S, or leaves with all that reaches it.
//   2. Each excess outside drains outside, or joins with all that it reaches. Now S is a minimizer.
//   3. A node can have lost its path from an excess only behind a node that was touched on the
//      way. Those that have leave, and S is the smallest one.
#pragma once

#include "terms/exact_finish.hpp"

namespace submin {

template <class Flow>
class LocalFinish : ExactFinish<Flow> {
    using Base = ExactFinish<Flow>;
    using Base::budget_, Base::depth_, Base::flow_, Base::order_;

  public:
    using Base::Base;

    // Returns false, with a valid flow but just any set, once the searches have gone far.
    bool run(const std::vector<Node>& changed, std::uint8_t* inside) {
        inside_ = inside;
        budget_ = 64 + Int(flow_.graph.nodes());
        doubtful_ = changed;
        this->touched_ = &doubtful_;
        for (Node v : changed)
            if (!settle<-1>(v)) return false;
        for (Node v : changed)
            if (!settle<1>(v)) return false;
        return shrink();
    }

  private:
    std::uint8_t* inside_ = nullptr;
    std::vector<Node> doubtful_;

    // Side +1 is for an excess outside, and -1 for a deficit inside.
    template <int S>
    bool settle(Node v) {
        const auto is_on_own_side = [&](Node u) { return inside_[u] == (S < 0); };
        while (is_on_own_side(v) && S * flow_.excess[v] > 0) {
            if (budget_ < 0) return false;
            begin_at(v);
            if (!this->template search<S>(is_on_own_side, true)) move_search(S > 0);
            budget_ -= Int(order_.size());
            this->template pull_all<S>();
        }
        return true;
    }

    bool shrink() {
        const Buffer<bool> is_reached(flow_.graph.nodes());
        for (std::size_t next = 0; next < doubtful_.size(); ++next) {
            const Node v = doubtful_[next];
            if (!inside_[v] || flow_.excess[v] || is_reached[v]) continue;
            if (budget_ < 0) return false;
            begin_at(v);
            bool found = false;
            for (std::size_t i = 0; i < order_.size() && !found; ++i)
                this->template each_next<-1>(
                    order_[i], [&](Node u) { return !found && !depth_[u] && inside_[u]; },
                    [&](Node u) {
                        depth_[u] = 1;
                        order_.push_back(u);
                        found = flow_.excess[u] || is_reached[u];
                    });
            is_reached[v] = found;
            if (!found) move_search(false);
            budget_ -= Int(order_.size());
            for (Node u : order_) depth_[u] = 0;
            order_.clear();
        }
        return true;
    }

    void begin_at(Node v) {
        depth_[v] = 1;
        order_.push_back(v);
    }

    // Any two members of a term have an arc, so a node's neighbours are all that it can reach.
    void move_search(bool inside) {
        const auto& graph = flow_.graph;
        for (Node v : order_) inside_[v] = inside;
        if (inside) return;
        for (Node v : order_)
            for (Slot j = graph.first(v); j < graph.last(v); ++j) {
                const Node u = graph.head(v, j);
                if (0 <= u && u < graph.nodes() && inside_[u]) doubtful_.push_back(u);
            }
    }
};

}  // namespace submin
