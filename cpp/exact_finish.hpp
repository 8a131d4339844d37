// Closes the last of the gap, and proves minimality, on the outer graph: the plain residual arcs,
// and u -> v wherever a term can exchange weight from v to u.
//
// Each phase searches breadth-first from the excesses. If it meets no deficit, what it reached is
// the smallest minimizer. Otherwise it pulls the deficits towards the excesses, deepest first, one
// exchange at a time. Exchanges between consecutive depths shorten no distance, and a deficit that
// gets stuck is deeper in the next phase, so this ends. Side -1 swaps excesses and deficits.
#pragma once

#include "incidence.hpp"
#include "max_flow.hpp"

namespace submin {

template <class Flow>
class ExactFinish {
  public:
    ExactFinish(Flow& flow, const Incidence& terms, Pulse& pulse)
        : flow_(flow), terms_(terms), pulse_(pulse), depth_(flow.graph.nodes()) {}

    // `mask` is the flow's cut on entry, and the smallest (side -1: largest) minimizer on return.
    template <int S>
    void run(bool* mask) {
        if (!extend<S>(mask)) return;
        const Node n = flow_.graph.nodes();
        for (;;) {
            for (Node v = 0; v < n; ++v)
                if (S * flow_.excess[v] > 0) depth_[v] = 1, order_.push_back(v);
            if (!search<S>([](Node) { return true; }, false)) break;
            pull_all<S>();
        }
        for (Node v = 0; v < n; ++v) mask[v] = (depth_[v] > 0) == (S > 0);
    }

  private:
    using Term = Incidence::Term;
    Flow& flow_;
    const Incidence& terms_;
    Pulse& pulse_;
    Buffer<Node> depth_;
    std::vector<Node> order_;
    std::vector<std::uint8_t> marks_;

    // Grows the flow's side from the terms that are not tight on it. Returns false if that meets
    // no deficit, for then it is the answer. The deficits that it does meet are few, and filling
    // them from close by spares most phases.
    template <int S>
    bool extend(bool* mask) {
        const auto taken = [&](Node v) { return mask[v] == (S > 0); };
        std::vector<Node> frontier;
        terms_.each_term([&](Term term) {
            const Node* scope = term.batch.scope(term.index);
            const std::size_t k = term.batch.size(term.index);
            if (k > marks_.size()) marks_.resize(k);
            std::size_t inside = 0;
            for (std::size_t a = 0; a < k; ++a) inside += marks_[a] = mask[scope[a]];
            if (inside > 0 && inside < k && !term.batch.is_tight(term.index, marks_.data()))
                std::copy_if(scope, scope + k, std::back_inserter(frontier), taken);
        });
        bool met_deficit = false;
        Int budget = flow_.graph.nodes() / 2;
        Buffer<bool> cut_off(flow_.graph.nodes());  // from every excess
        for (std::size_t next = 0; next < frontier.size(); ++next) {
            const Node u = frontier[next];
            for (bool found = true; found && S * flow_.excess[u] < 0;) {
                met_deficit = true;
                if (budget < 0) return true;
                depth_[u] = 1, order_.push_back(u);
                found = search<-S>([&](Node v) { return taken(v) && !cut_off[v]; }, true);
                for (Node v : order_) cut_off[v] = !found;
                budget -= Int(order_.size());
                pull_all<-S>();
            }
            if (cut_off[u]) continue;
            each_next<S>(
                u, [&](Node v) { return !taken(v); },
                [&](Node v) { mask[v] = S > 0, frontier.push_back(v); });
        }
        return met_deficit;
    }

    // Visits the wanted heads of u's arcs in the outer graph. A visit makes its node unwanted.
    template <int S, class Wanted, class Visit>
    void each_next(Node u, Wanted&& wanted, Visit&& visit) {
        const auto& graph = flow_.graph;
        pulse_.beat(1 + graph.last(u) - graph.first(u));
        // Any two members of a term have an arc, so most nodes need no look at their terms.
        bool has_wanted_neighbour = false;
        for (Slot j = graph.first(u); j < graph.last(u); ++j) {
            const Node v = graph.head(u, j);
            if (v < 0 || v >= graph.nodes() || !wanted(v)) continue;
            if (flow_.template outward<S>(u, j))
                visit(v);
            else
                has_wanted_neighbour = true;
        }
        if (!has_wanted_neighbour) return;
        terms_.each_term_of(u, [&](Term term) {
            const Node* scope = term.batch.scope(term.index);
            const int k = term.batch.size(term.index);
            int position = 0;
            bool any = false;
            for (int a = 0; a < k; ++a)
                position = scope[a] == u ? a : position, any |= wanted(scope[a]);
            if (!any) return;
            pulse_.beat(RoundTerms::work(k));
            term.batch.reachable(term.index, position, S < 0, marks_.data());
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
                    depth_[v] = depth_[u] + 1, order_.push_back(v);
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
            if (amount && depth_[graph.head(v, j)] == depth_[v] - 1)
                flow_.template send<-S>(v, j, amount);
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
                w[a] += Int(amount), excess[scope[a]] -= amount;
                w[b] -= Int(amount), excess[v] += amount;
                pulse_.beat(RoundTerms::work(k));
            }
        });
    }
};

}  // namespace submin
