// Lends each term's inner graph to a flow network, and after a flow moves the term's base point
// by its share and lends the new graph.
//
// Terms and plain edges may share an arc. lent[a] is the terms' part of its capacity. Flow counts
// against the plain part first, so terms have flow to claim exactly where residual[a] < lent[a].
// Only those terms are refreshed, which makes later rounds local.
#pragma once

#include "maxflow/max_flow.hpp"
#include "terms/incidence.hpp"

namespace submin {

template <class Layout, class Cap>
class Rounds {
  public:
    Rounds(MaxFlow<Layout, Cap>& flow, const Incidence& terms)
        : flow_(flow),
          terms_(terms),
          lent_(flow.graph.arcs(), flow.graph.arc_margin()),
          first_loan_(terms.count()),
          inside_(terms.widest()) {
        std::size_t all_loans = 0;
        terms.each_term([&](Term term) {
            const std::size_t k = term.batch.size(term.index);
            first_loan_[term.id] = std::uint32_t(all_loans);
            all_loans += k * (k - 1) / 2;
        });
        loans_ = Buffer<Loan>(all_loans);
    }

    // The first call. The layout must be at the end of the plain edges, ready to place the terms.
    void lend_all(Interrupt& interrupt) {
        terms_.each_term([&](Term term) {
            const Int* graph = term.batch.inner_graph(term.index, nullptr);
            const Node* scope = term.batch.scope(term.index);
            const std::size_t k = term.batch.size(term.index), loans = k * (k - 1) / 2;
            const bool same_slots = Layout::kSharesArcs && term.batch.is_a_shift(term.index);
            interrupt.poll(TermBatch::steps(k));
            each_loan(term, [&](Loan& loan, int a, int b) {
                loan.slot =
                    same_slots ? (&loan - loans)->slot : flow_.graph.place(scope[a], scope[b]);
                lend(loan, scope[a], Cap(graph[a * k + b]), Cap(graph[b * k + a]));
            });
        });
    }

    // Refreshes the terms that have flow to claim, and adds their members to `changed`.
    void refresh(NodeSet& changed, Interrupt& interrupt) {
        constexpr int bits = MaxFlow<Layout, Cap>::kBlockBits;
        const Node n = flow_.graph.nodes();
        for (Node block = 0; block <= n >> bits; ++block) {
            if (!flow_.moved[block]) continue;
            for (Node v = block << bits; v < n && v >> bits == block; ++v) {
                if (!has_shortfall(v)) continue;
                terms_.each_term_of(v, [&](Term term) {
                    if (!claim(term)) return;
                    relend(term, changed);
                    ++flow_.work.refreshes;
                    interrupt.poll(TermBatch::steps(term.batch.size(term.index)));
                });
            }
            flow_.moved[block] = false;
        }
    }

    // The last call, when no flow is left to claim. Leaves only the plain edges in the network.
    void withdraw() {
        for (std::size_t a = 0; a < flow_.graph.arcs(); ++a) {
            flow_.residual[a] -= lent_[a];
            SUBMIN_CHECK(flow_.residual[a] >= 0);
        }
    }

  private:
    using Term = Incidence::Term;
    // Members a < b of a term: what it has lent each way, and the slot of the arc a -> b.
    struct Loan {
        Cap forward, backward;
        Slot slot;
    };

    MaxFlow<Layout, Cap>& flow_;
    const Incidence& terms_;
    Buffer<Cap> lent_;
    Buffer<std::uint32_t> first_loan_;
    Buffer<Loan> loans_;
    std::vector<std::uint8_t> inside_;

    template <class Visit>
    void each_loan(Term term, Visit&& visit) {
        Loan* loan = &loans_[first_loan_[term.id]];
        for (int a = 0, k = term.batch.size(term.index); a < k; ++a)
            for (int b = a + 1; b < k; ++b) visit(*loan++, a, b);
    }

    void lend(Loan& loan, Node u, Cap forward, Cap backward) {
        const auto arc = flow_.graph.arc(u, loan.slot), twin = flow_.twin(u, loan.slot);
        const Cap more_forward = forward - loan.forward, more_backward = backward - loan.backward;
        flow_.residual[arc] += more_forward;
        lent_[arc] += more_forward;
        flow_.residual[twin] += more_backward;
        lent_[twin] += more_backward;
        loan.forward = forward;
        loan.backward = backward;
    }

    bool has_shortfall(Node v) const {
        bool found = false;
        for (Slot j = flow_.graph.first(v), last = flow_.graph.last(v); j < last; ++j)
            found |= flow_.residual[flow_.graph.arc(v, j)] < lent_[flow_.graph.arc(v, j)];
        return found;
    }

    bool claim(Term term) {
        const Node* scope = term.batch.scope(term.index);
        Int* w = term.batch.dual(term.index);
        bool claimed = false;
        each_loan(term, [&](Loan& loan, int a, int b) {
            const auto arc = flow_.graph.arc(scope[a], loan.slot);
            const auto twin = flow_.twin(scope[a], loan.slot);
            const Cap share = std::clamp<Cap>(lent_[arc] - flow_.residual[arc], 0, loan.forward) -
                              std::clamp<Cap>(lent_[twin] - flow_.residual[twin], 0, loan.backward);
            if (!share) return;
            loan.forward -= share;
            lent_[arc] -= share;
            w[a] += Int(share);
            loan.backward += share;
            lent_[twin] += share;
            w[b] -= Int(share);
            claimed = true;
        });
        return claimed;
    }

    void relend(Term term, NodeSet& changed) {
        const Node* scope = term.batch.scope(term.index);
        const std::size_t k = term.batch.size(term.index);
        for (std::size_t a = 0; a < k; ++a) {
            const Node v = scope[a];
            inside_[a] = flow_.in_source_side(v);
            changed.insert(v);
        }
        const Int* graph = term.batch.inner_graph(term.index, inside_.data());
        each_loan(term, [&](Loan& loan, int a, int b) {
            lend(loan, scope[a], Cap(graph[a * k + b]), Cap(graph[b * k + a]));
        });
    }
};

}  // namespace submin
