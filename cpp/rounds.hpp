// Lends each term's inner graph to a flow network, and after a flow moves the term's base point
// by its share and lends the new graph.
//
// Terms and plain edges may share an arc. lent[a] is the terms' part of its capacity. Flow counts
// against the plain part first, so terms have flow to claim exactly where residual[a] < lent[a].
// Only those terms are refreshed, which makes later rounds local.
#pragma once

#include "incidence.hpp"
#include "max_flow.hpp"

namespace submin {

template <class Layout, class Cap>
class Rounds {
  public:
    // The plain edges must have been placed already, and the terms' points counted.
    Rounds(MaxFlow<Layout, Cap>& flow, const Incidence& terms, Pulse& pulse)
        : flow_(flow),
          terms_(terms),
          lent_(flow.graph.arcs(), flow.graph.arc_margin()),
          first_link_(terms.count()),
          is_changed_(flow.graph.nodes()),
          inside_(terms.widest()) {
        std::size_t all_links = 0;
        terms.each_term([&](Term term) {
            const std::size_t k = term.batch.size(term.index);
            first_link_[term.id] = std::uint32_t(all_links), all_links += k * (k - 1) / 2;
        });
        links_ = Buffer<Link>(all_links);
        terms.each_term([&](Term term) {
            const Int* graph = term.batch.inner(term.index, nullptr);
            const Node* scope = term.batch.scope(term.index);
            const std::size_t k = term.batch.size(term.index), links = k * (k - 1) / 2;
            const bool same_slots = Layout::kSharesArcs && term.batch.is_a_shift(term.index);
            pulse.beat(RoundTerms::work(k));
            each_link(term, [&](Link& link, int a, int b) {
                link.slot =
                    same_slots ? (&link - links)->slot : flow_.graph.place(scope[a], scope[b]);
                lend(link, scope[a], Cap(graph[a * k + b]), Cap(graph[b * k + a]));
            });
        });
    }

    // The nodes whose arcs the last refresh changed.
    const std::vector<Node>& changed() const { return changed_; }

    // Returns how many terms had flow to claim.
    std::size_t refresh(Pulse& pulse) {
        for (Node v : changed_) is_changed_[v] = false;
        changed_.clear();
        std::size_t refreshed = 0;
        constexpr int bits = MaxFlow<Layout, Cap>::kBlockBits;
        const Node n = flow_.graph.nodes();
        for (Node block = 0; block <= n >> bits; ++block) {
            if (!flow_.moved[block]) continue;
            for (Node v = block << bits; v < n && v >> bits == block; ++v) {
                if (!has_shortfall(v)) continue;
                terms_.each_term_of(v, [&](Term term) {
                    if (!claim(term)) return;
                    relend(term), ++refreshed;
                    pulse.beat(RoundTerms::work(term.batch.size(term.index)));
                });
            }
            flow_.moved[block] = false;
        }
        return refreshed;
    }

    // After a refresh, leaves only the plain edges in the network. It is the last call.
    void withdraw() {
        for (std::size_t a = 0; a < flow_.graph.arcs(); ++a) {
            flow_.residual[a] -= lent_[a];
            SUBMIN_CHECK(flow_.residual[a] >= 0);
        }
    }

  private:
    using Term = Incidence::Term;
    // Members a < b of a term: what it has lent each way, and the slot of the arc a -> b.
    struct Link {
        Cap forward, backward;
        Slot slot;
    };

    MaxFlow<Layout, Cap>& flow_;
    const Incidence& terms_;
    Buffer<Cap> lent_;
    Buffer<std::uint32_t> first_link_;
    Buffer<Link> links_;
    Buffer<bool> is_changed_;
    std::vector<Node> changed_;
    std::vector<std::uint8_t> inside_;

    template <class Visit>
    void each_link(Term term, Visit&& visit) {
        Link* link = &links_[first_link_[term.id]];
        for (int a = 0, k = term.batch.size(term.index); a < k; ++a)
            for (int b = a + 1; b < k; ++b) visit(*link++, a, b);
    }

    void lend(Link& link, Node u, Cap forward, Cap backward) {
        const auto arc = flow_.graph.arc(u, link.slot), twin = flow_.twin(u, link.slot);
        const Cap more_forward = forward - link.forward, more_backward = backward - link.backward;
        flow_.residual[arc] += more_forward, lent_[arc] += more_forward;
        flow_.residual[twin] += more_backward, lent_[twin] += more_backward;
        link.forward = forward, link.backward = backward;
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
        each_link(term, [&](Link& link, int a, int b) {
            const auto arc = flow_.graph.arc(scope[a], link.slot);
            const auto twin = flow_.twin(scope[a], link.slot);
            const Cap share = std::clamp<Cap>(lent_[arc] - flow_.residual[arc], 0, link.forward) -
                              std::clamp<Cap>(lent_[twin] - flow_.residual[twin], 0, link.backward);
            if (!share) return;
            link.forward -= share, lent_[arc] -= share, w[a] += Int(share);
            link.backward += share, lent_[twin] += share, w[b] -= Int(share);
            claimed = true;
        });
        return claimed;
    }

    void relend(Term term) {
        const Node* scope = term.batch.scope(term.index);
        const std::size_t k = term.batch.size(term.index);
        for (std::size_t a = 0; a < k; ++a) {
            const Node v = scope[a];
            inside_[a] = flow_.in_source_side(v);
            if (!is_changed_[v]) is_changed_[v] = true, changed_.push_back(v);
        }
        const Int* graph = term.batch.inner(term.index, inside_.data());
        each_link(term, [&](Link& link, int a, int b) {
            lend(link, scope[a], Cap(graph[a * k + b]), Cap(graph[b * k + a]));
        });
    }
};

}  // namespace submin
