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

template <int S, class Flow>
class ExactFinish {
  public:
    ExactFinish(Flow& flow, const Incidence& terms, Pulse& pulse)
        : flow_(flow), terms_(terms), pulse_(pulse), depth_(flow.graph.nodes()) {}

    // `mask` is the flow's cut on entry, and the smallest (side -1: largest) minimizer on return.
    void run(bool* mask) {
        if (all_tight(mask)) return;
        while (search()) {
            for (auto v = order_.rbegin(); v != order_.rend(); ++v)
                if (S * flow_.excess[*v] < 0 && depth_[*v] > 1) pull(*v);
            for (Node v : order_) depth_[v] = 0;
        }
        for (Node v = 0; v < flow_.graph.nodes(); ++v) mask[v] = (depth_[v] > 0) == (S > 0);
    }

  private:
    using Term = Incidence::Term;
    Flow& flow_;
    const Incidence& terms_;
    Pulse& pulse_;
    Buffer<Node> depth_;
    std::vector<Node> order_;
    std::vector<std::uint8_t> marks_;

    bool all_tight(const bool* mask) {
        bool tight = true;
        terms_.each_term([&](Term term) {
            const Node* scope = term.batch.scope(term.index);
            const std::size_t k = term.batch.size(term.index);
            if (k > marks_.size()) marks_.resize(k);
            std::size_t inside = 0;
            for (std::size_t a = 0; a < k; ++a) inside += marks_[a] = mask[scope[a]];
            if (tight && inside > 0 && inside < k)
                tight = term.batch.is_tight(term.index, marks_.data());
        });
        return tight;
    }

    // Returns whether it reached a deficit.
    bool search() {
        const auto& graph = flow_.graph;
        order_.clear();
        for (Node v = 0; v < graph.nodes(); ++v)
            if (S * flow_.excess[v] > 0) depth_[v] = 1, order_.push_back(v);
        bool found = false;
        for (std::size_t next = 0; next < order_.size(); ++next) {
            const Node u = order_[next];
            found |= S * flow_.excess[u] < 0;
            const auto reach = [&](Node v) {
                if (!depth_[v]) depth_[v] = depth_[u] + 1, order_.push_back(v);
            };
            for (Slot j = graph.first(u); j < graph.last(u); ++j)
                if (flow_.template outward<S>(u, j)) reach(graph.head(u, j));
            terms_.each_term_of(u, [&](Term term) {
                const Node* scope = term.batch.scope(term.index);
                const int k = term.batch.size(term.index);
                pulse_.beat(k);
                if (std::all_of(scope, scope + k, [&](Node v) { return depth_[v] > 0; })) return;
                const int a = int(std::find(scope, scope + k, u) - scope);
                term.batch.reachable(term.index, a, S < 0, marks_.data());
                for (int b = 0; b < k; ++b)
                    if (marks_[b]) reach(scope[b]);
            });
        }
        return found;
    }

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
                pulse_.beat(k);
            }
        });
    }
};

}  // namespace submin
