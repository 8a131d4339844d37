// Closes the last of the gap, and proves minimality, on the outer graph: the plain residual arcs,
// and u -> v wherever a term can exchange weight from v to u.
//
// Each phase searches breadth-first from the excesses. If it meets no deficit, what it reached is
// the smallest minimizer. Otherwise it pulls the deficits towards the excesses, deepest first, one
// exchange at a time. Exchanges between consecutive depths shorten no distance, and a deficit that
// gets stuck is deeper in the next phase, so this ends. Side -1 swaps excesses and deficits.
#pragma once

#include "maxflow/max_flow.hpp"
#include "terms/incidence.hpp"

namespace submin {

template <class Flow, class Terms = Incidence>
class ExactFinish {
  public:
    ExactFinish(Flow& flow, const Terms& terms, bool has_edges, Interrupt& interrupt)
        : flow_(flow),
          terms_(terms),
          has_edges_(has_edges),
          interrupt_(interrupt),
          depth_(flow.graph.nodes(), flow.graph.node_margin()),
          marks_(terms.widest()) {}

    // `mask` is the flow's cut on entry, and the smallest (side -1: largest) minimizer on return.
    // If it `may_give_up`, it returns false once it sees that much is left to do.
    template <int S>
    bool run(bool* mask, bool may_give_up) {
        const Node n = flow_.graph.nodes();
        budget_ = n / 2;
        for (int pass = 0; pass < kFewPasses && budget_ >= 0; ++pass) {
            for (Node v = 0; pass && v < n; ++v) mask[v] = (S * flow_.excess[v] > 0) == (S > 0);
            if (!extend<S>(mask)) return true;
        }
        if (may_give_up) return false;
        for (;;) {
            for (Node v = 0; v < n; ++v) depth_[v] = S * flow_.excess[v] > 0;
            step_out<S>();
            const bool is_next_to_deficit = std::any_of(
                order_.begin(), order_.end(), [&](Node v) { return S * flow_.excess[v] < 0; });
            if (!search<S>([](Node) { return true; }, false) && !is_next_to_deficit) break;
            pull_all<S>();
        }
        for (Node v = 0; v < n; ++v) mask[v] = (depth_[v] > 0) == (S > 0);
        return true;
    }

  protected:
    using Term = typename Terms::Term;
    static constexpr int kFewPasses = 5;
    Flow& flow_;
    const Terms& terms_;
    bool has_edges_;
    Interrupt& interrupt_;
    Int budget_ = 0;           // of visits, for the searches from single deficits
    Buffer<Node> depth_;       // in the current search, from 1; 0 where it has not been
    std::vector<Node> order_;  // the nodes that it has found, shallowest first
    std::vector<std::uint8_t> marks_;
    std::vector<Node>* touched_ = nullptr;  // receives the nodes whose excess or arcs change

    // The first step of a search from a large set, which has depth 1. A term at a time is the
    // faster way here.
    template <int S>
    void step_out() {
        const auto& graph = flow_.graph;
        const auto visit = [&](Node v) {
            if (!depth_[v]) {
                depth_[v] = 2;
                order_.push_back(v);
            }
        };
        std::uint8_t* const marks = marks_.data();
        terms_.each_term([&](Term term) {
            const Node* scope = term.batch.scope(term.index);
            const int k = term.batch.size(term.index);
            int inside = 0, unseen = 0;
            for (int a = 0; a < k; ++a) {
                marks[a] = depth_[scope[a]] == 1;
                inside += marks[a];
                unseen += !depth_[scope[a]];
            }
            if (!inside || !unseen) return;
            interrupt_.poll(TermBatch::steps(k));
            term.batch.mark_reachable(term.index, S < 0, marks);
            for (int b = 0; b < k; ++b)
                if (marks[b]) visit(scope[b]);
        });
        if (!has_edges_) return;
        const auto border = [](Node own, Node other) { return (own == 1) & (other == 0); };
        graph.each_matching(0, graph.nodes(), depth_.data(), border, [&](Node u) {
            interrupt_.poll(graph.last(u) - graph.first(u));
            for (Slot j = graph.first(u); j < graph.last(u); ++j)
                if (flow_.template outward<S>(u, j)) visit(graph.head(u, j));
        });
    }

    // Grows a set that holds all excesses, and only what they reach. Returns false if that meets no
    // deficit, for then it is the answer. The deficits that it does meet are few, and filling them
    // from close by spares most phases.
    template <int S>
    bool extend(bool* mask) {
        const auto taken = [&](Node v) { return mask[v] == (S > 0); };
        const Node n = flow_.graph.nodes();
        for (Node v = 0; v < n; ++v) depth_[v] = taken(v);
        step_out<S>();
        std::fill_n(depth_.data(), n, 0);
        std::vector<Node> frontier = std::exchange(order_, {});
        for (Node v : frontier) mask[v] = S > 0;
        const auto take = [&](Node v) {
            mask[v] = S > 0;
            frontier.push_back(v);
        };
        bool met_deficit = false;
        Buffer<bool> cut_off(n);  // from every excess
        for (std::size_t next = 0; next < frontier.size(); ++next) {
            const Node u = frontier[next];
            while (!cut_off[u] && S * flow_.excess[u] < 0) {
                met_deficit = true;
                if (budget_ < 0) return true;
                depth_[u] = 1;
                order_.push_back(u);
                const bool found =
                    search<-S>([&](Node v) { return taken(v) && !cut_off[v]; }, true);
                for (Node v : order_) cut_off[v] = !found;
                budget_ -= Int(order_.size());
                pull_all<-S>();
            }
            if (!cut_off[u]) each_next<S>(u, [&](Node v) { return !taken(v); }, take);
        }
        return met_deficit;
    }

    // Visits the wanted heads of u's arcs in the outer graph. A visit makes its node unwanted.
    template <int S, class Wanted, class Visit>
    void each_next(Node u, Wanted&& wanted, Visit&& visit) {
        const auto& graph = flow_.graph;
        interrupt_.poll(1 + graph.last(u) - graph.first(u));
        // Any two members of a term have an arc, so most nodes need no look at their terms.
        bool has_wanted_neighbour = false;
        for (Slot j = graph.first(u); j < graph.last(u); ++j) {
            const Node v = graph.head(u, j);
            if (v < 0 || v >= graph.nodes() || !wanted(v)) continue;
            if (has_edges_ && flow_.template outward<S>(u, j))
                visit(v);
            else
                has_wanted_neighbour = true;
        }
        if (!has_wanted_neighbour) return;
        terms_.each_term_of(u, [&](Term term) {
            const Node* scope = term.batch.scope(term.index);
            const int k = term.batch.size(term.index);
            bool any = false;
            for (int a = 0; a < k; ++a) {
                marks_[a] = scope[a] == u;
                any |= wanted(scope[a]);
            }
            if (!any) return;
            interrupt_.poll(TermBatch::steps(k));
            term.batch.mark_reachable(term.index, S < 0, marks_.data());
            for (int b = 0; b < k; ++b)
                if (marks_[b] && wanted(scope[b])) visit(scope[b]);
        });
    }

    // Searches on from the nodes in order_, and returns whether it reached a deficit.
    template <int S, class Allowed>
    bool search(Allowed&& allowed, bool stop_at_first) {
        bool found = false;
        for (std::size_t next = 0; next < order_.size() && !(found && stop_at_first); ++next) {
            const Node u = order_[next];
            each_next<S>(
                u, [&](Node v) { return !depth_[v] && allowed(v); },
                [&](Node v) {
                    depth_[v] = depth_[u] + 1;
                    order_.push_back(v);
                    found |= S * flow_.excess[v] < 0;
                });
        }
        return found;
    }

    template <int S>
    void pull_all() {
        for (auto v = order_.rbegin(); v != order_.rend(); ++v)
            if (S * flow_.excess[*v] < 0 && depth_[*v] > 1) pull<S>(*v);
        for (Node v : order_) depth_[v] = 0;
        order_.clear();
    }

    template <int S>
    void pull(Node v) {
        const auto& graph = flow_.graph;
        auto& excess = flow_.excess;
        using Cap = std::decay_t<decltype(excess[v])>;
        for (Slot j = graph.first(v); j < graph.last(v); ++j) {
            const Cap amount = std::min<Cap>(-S * excess[v], flow_.template inward<S>(v, j));
            if (!amount || depth_[graph.head(v, j)] != depth_[v] - 1) continue;
            flow_.template send<-S>(v, j, amount);
            if (touched_) touched_->insert(touched_->end(), {v, graph.head(v, j)});
        }
        terms_.each_term_of(v, [&](Term term) {
            const Node* scope = term.batch.scope(term.index);
            const int k = term.batch.size(term.index);
            const int b = int(std::find(scope, scope + k, v) - scope);
            Int* w = term.batch.dual(term.index);
            for (int a = 0; a < k && excess[v]; ++a) {
                if (depth_[scope[a]] != depth_[v] - 1) continue;
                const Int room = term.batch.exchange(term.index, S > 0 ? a : b, S > 0 ? b : a);
                const Cap amount = S * std::min<Cap>(-S * excess[v], Cap(room));
                w[a] += Int(amount);
                excess[scope[a]] -= amount;
                w[b] -= Int(amount);
                excess[v] += amount;
                if (touched_ && amount) touched_->insert(touched_->end(), scope, scope + k);
                interrupt_.poll(TermBatch::steps(k));
            }
        });
    }
};

}  // namespace submin
