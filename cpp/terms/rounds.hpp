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
    void refresh_all(NodeSet& changed, Interrupt& interrupt) {
        each_claim(interrupt, [&](Term term) { renew(term, changed, interrupt); });
    }

    // For wide terms, whose graphs are dear. Only a term that the cut parts can be above its loans
    // there, so those come first. In a flat region the cut then wanders, and each move sends flow
    // far. So those with a full arc follow, whenever the flows have cost as much as that may.
    void refresh_sparingly(NodeSet& changed, Interrupt& interrupt) {
        const Int pushes = flow_.work.pushes;
        // New graphs can also move the cut to and fro, while no flow moves.
        idle_rounds_ = std::exchange(last_pushes_, pushes) == pushes ? idle_rounds_ + 1 : 0;
        if (idle_rounds_ >= kPatience) return;
        follow_cut(interrupt);
        const std::vector<Term> suspects = std::exchange(suspects_, {});
        for (const Term term : suspects) is_suspect_[term.id] = false;
        for (const Term term : suspects) {
            const std::uint8_t* inside = sides(term);
            const int k = term.batch.size(term.index);
            interrupt.poll(k * k);
            if (std::count(inside, inside + k, 1) % k == 0) continue;
            claim(term);
            if (const Int* graph = term.batch.graph_for_cut(term.index, inside)) {
                suspect(term);
                relend(term, graph, changed, interrupt);
            }
        }
        if (suspects_.empty() || double(pushes - paid_pushes_) < price_) return;
        paid_pushes_ = pushes;
        each_claim(interrupt, [&](Term term) {
            if (has_full_arc(term)) renew(term, changed, interrupt);
        });
    }

    void claim_all(Interrupt& interrupt) {
        each_claim(interrupt, [](Term) {});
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

    // For refresh_sparingly. A new graph takes k^2 2^k steps.
    static constexpr int kPatience = 2, kStepsOfAPush = 2048;
    Buffer<bool> was_inside_, is_suspect_;
    std::vector<Term> suspects_;  // of being above their loans on the cut
    double price_ = 0;            // of refreshing every term, in pushes
    Int paid_pushes_ = 0, last_pushes_ = -1;
    int idle_rounds_ = 0;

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

    // Visits each term that had flow to claim, once it has claimed it.
    template <class Visit>
    void each_claim(Interrupt& interrupt, Visit&& visit) {
        constexpr int bits = MaxFlow<Layout, Cap>::kBlockBits;
        const Node n = flow_.graph.nodes();
        for (Node block = 0; block <= n >> bits; ++block) {
            if (!flow_.moved[block]) continue;
            for (Node v = block << bits; v < n && v >> bits == block; ++v) {
                if (!has_shortfall(v)) continue;
                terms_.each_term_of(v, [&](Term term) {
                    if (claim(term)) visit(term);
                });
                interrupt.poll(flow_.graph.last(v) - flow_.graph.first(v));
            }
            flow_.moved[block] = false;
        }
    }

    bool has_full_arc(Term term) {
        const Node* scope = term.batch.scope(term.index);
        bool found = false;
        each_loan(term, [&](Loan& loan, int a, int) {
            const bool ahead = flow_.residual[flow_.graph.arc(scope[a], loan.slot)];
            const bool back = flow_.residual[flow_.twin(scope[a], loan.slot)];
            found |= ahead != back && (loan.forward || loan.backward);
        });
        return found;
    }

    const std::uint8_t* sides(Term term) {
        const Node* scope = term.batch.scope(term.index);
        for (int a = 0, k = term.batch.size(term.index); a < k; ++a)
            inside_[a] = flow_.in_source_side(scope[a]);
        return inside_.data();
    }

    void relend(Term term, const Int* graph, NodeSet& changed, Interrupt& interrupt) {
        const Node* scope = term.batch.scope(term.index);
        const std::size_t k = term.batch.size(term.index);
        for (std::size_t a = 0; a < k; ++a) changed.insert(scope[a]);
        each_loan(term, [&](Loan& loan, int a, int b) {
            lend(loan, scope[a], Cap(graph[a * k + b]), Cap(graph[b * k + a]));
        });
        ++flow_.work.refreshes;
        interrupt.poll(TermBatch::steps(k));
    }

    void renew(Term term, NodeSet& changed, Interrupt& interrupt) {
        relend(term, term.batch.inner_graph(term.index, sides(term)), changed, interrupt);
    }

    void suspect(Term term) {
        if (!std::exchange(is_suspect_[term.id], true)) suspects_.push_back(term);
    }

    // A term that equals its loans on the cut does so until one of its members changes sides.
    void follow_cut(Interrupt& interrupt) {
        const Layout& graph = flow_.graph;
        if (!was_inside_.data()) {
            is_suspect_ = Buffer<bool>(terms_.count());
            was_inside_ = Buffer<bool>(graph.nodes());
            terms_.each_term([&](Term term) {
                const int k = term.batch.size(term.index);
                price_ += std::ldexp(k * k, k) / kStepsOfAPush;
            });
        }
        interrupt.each(graph.nodes(), [&](Node v) {
            const bool now = flow_.in_source_side(v);
            if (now == was_inside_[v]) return;
            was_inside_[v] = now;
            Slot j = graph.first(v);
            while (j < graph.last(v) && flow_.in_source_side(graph.head(v, j)) == now) ++j;
            if (j < graph.last(v)) terms_.each_term_of(v, [&](Term term) { suspect(term); });
        });
    }
};

}  // namespace submin
