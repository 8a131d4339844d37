// For each node, the terms whose scope holds it.
#pragma once

#include "base/memory.hpp"
#include "terms/term_batch.hpp"

namespace submin {

template <class Batch>
class IncidenceOf {
  public:
    struct Term {
        Batch& batch;
        std::size_t index;  // within the batch
        std::uint32_t id;   // among all terms
    };

    using Batches = std::vector<std::unique_ptr<Batch>>;

    IncidenceOf(const Batches& batches, Node nodes, Interrupt& interrupt)
        : batches_(batches), first_(batches_.empty() ? 0 : std::size_t(nodes) + 2) {
        if (batches_.empty()) return;
        for (const auto& batch : batches_) {
            count_ += std::uint32_t(batch->count());
            ends_.push_back(count_);
            const Node* members = batch->scope(0);
            interrupt.each(batch->memberships(), [&](std::size_t i) { ++first_[members[i] + 2]; });
        }
        for (Node v = 0; v < nodes; ++v) {
            busiest_ = std::max(busiest_, first_[v + 2]);
            first_[v + 2] += first_[v + 1];
        }
        ids_ = Buffer<std::uint32_t>(first_[nodes + 1]);
        each_term([&](Term term) {
            const Node* scope = term.batch.scope(term.index);
            const int k = term.batch.size(term.index);
            for (int a = 0; a < k; ++a) ids_[first_[scope[a] + 1]++] = term.id;
            widest_ = std::max(widest_, k);
            interrupt.poll(k);
        });
    }

    std::uint32_t count() const { return count_; }
    int widest() const { return widest_; }              // the most members of a term
    std::uint32_t busiest() const { return busiest_; }  // the most terms at a node

    template <class Visit>
    void each_term(Visit&& visit) const {
        std::uint32_t id = 0;
        for (const auto& batch : batches_)
            for (std::size_t i = 0; i < batch->count(); ++i) visit(Term{*batch, i, id++});
    }

    template <class Visit>
    void each_term_of(Node v, Visit&& visit) const {
        for (std::uint32_t at = first_[v]; at < first_[v + 1]; ++at) {
            const std::uint32_t id = ids_[at];
            const auto end = std::upper_bound(ends_.begin(), ends_.end(), id);
            Batch& batch = *batches_[end - ends_.begin()];
            visit(Term{batch, id - (*end - batch.count()), id});
        }
    }

  private:
    const Batches& batches_;
    std::vector<std::uint32_t> ends_;  // of each batch's ids
    std::uint32_t count_ = 0, busiest_ = 0;
    int widest_ = 0;
    Buffer<std::uint32_t> first_, ids_;  // v's terms are ids_[first_[v]..first_[v + 1])
};

using Incidence = IncidenceOf<TermBatch>;

}  // namespace submin
