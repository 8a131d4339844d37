// Terms min(p(A), q(scope - A)) with p, q >= 0, of which every concave curve is a sum.
// The base polytope is {w : -q <= w <= p, sum of w = 0}, so the residual is the tent of p - w and
// q + w, and minimizing it over the sets that hold a and not b takes one comparison.
#pragma once

#include "terms/term_batch.hpp"

namespace submin {

class Tents final : public TermBatch {
  public:
    Tents(std::size_t count, const Node* members, const Int* starts, const Int* p, const Int* q,
          Int* dual)
        : TermBatch(count, members, starts, 0, dual), p_(p), q_(q) {}

    double load(std::size_t i) override {
        double most = 0;
        for (std::size_t at = offset(i); at < offset(i + 1); ++at)
            most = std::max(most, double(p_[at]) + double(q_[at]));
        if (most >= 0x1p62) throw std::overflow_error("a group's weight exceeds 2^61");
        return 3 * most;
    }

    bool are_alike() const override { return false; }
    bool is_warm() const override { return false; }
    void begin(Interrupt&) override { std::fill_n(dual(0), memberships(), 0); }

    // A graph is under the tent if no member sends more than its p or receives more than its q.
    const Int* inner_graph(std::size_t i, const std::uint8_t* inside) override {
        const int k = size(i);
        graph_.resize(std::size_t(k) * k);
        sends_.resize(k);
        receives_.resize(k);
        for (int a = 0; a < k; ++a) {
            sends_[a] = rising(i, a);
            receives_[a] = falling(i, a);
        }
        const auto add_to_arcs = [&](auto&& amount_for) {
            for (int a = 0; a < k; ++a)
                for (int b = 0; b < k; ++b) {
                    const Int amount = a == b ? 0 : amount_for(a, b);
                    graph_[std::size_t(a) * k + b] += amount;
                    sends_[a] -= amount;
                    receives_[b] -= amount;
                }
        };
        const auto spare = [&](int a, int b) { return std::min(sends_[a], receives_[b]); };
        std::fill(graph_.begin(), graph_.end(), 0);
        add_to_arcs([&](int a, int b) { return exchange(i, a, b) / (k - 1); });
        if (inside)
            add_to_arcs([&](int a, int b) { return inside[a] > inside[b] ? spare(a, b) : 0; });
        add_to_arcs(spare);
        return graph_.data();
    }

    void mark_reachable(std::size_t i, bool reversed, std::uint8_t* marks) override {
        bool is_open = false;
        for (int a = 0; a < size(i); ++a)
            is_open |= marks[a] && (reversed ? falling(i, a) : rising(i, a));
        for (int b = 0; is_open && b < size(i); ++b)
            marks[b] |= (reversed ? rising(i, b) : falling(i, b)) > 0;
    }

    Int exchange(std::size_t i, int a, int b) override {
        return std::min(rising(i, a), falling(i, b));
    }

  private:
    const Int *p_, *q_;
    std::vector<Int> graph_, sends_, receives_;

    Int rising(std::size_t i, int a) const { return p_[offset(i) + a] - dual(i)[a]; }
    Int falling(std::size_t i, int a) const { return q_[offset(i) + a] + dual(i)[a]; }
};

}  // namespace submin
