// For each node, the terms whose scope holds it.
#pragma once

#include "blueprint.hpp"

namespace submin {

class Incidence {
  public:
    struct Term {
        RoundTerms& batch;
        std::size_t index;  // within the batch
        std::uint32_t id;   // among all terms
    };

    explicit Incidence(const Blueprint& blueprint)
        : batches_(blueprint.terms), first_(std::size_t(blueprint.nodes) + 2) {
        for (const auto& batch : batches_) ends_.push_back(count_ += std::uint32_t(batch->count()));
        each_member([&](Node v, std::uint32_t) { ++first_[v + 2]; });
        for (Node v = 0; v < blueprint.nodes; ++v) first_[v + 2] += first_[v + 1];
        ids_ = Buffer<std::uint32_t>(first_[blueprint.nodes + 1]);
        each_member([&](Node v, std::uint32_t id) { ids_[first_[v + 1]++] = id; });
    }

    std::uint32_t count() const { return count_; }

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
            RoundTerms& batch = *batches_[end - ends_.begin()];
            visit(Term{batch, id - (*end - batch.count()), id});
        }
    }

  private:
    const std::vector<std::unique_ptr<RoundTerms>>& batches_;
    std::vector<std::uint32_t> ends_;
    std::uint32_t count_ = 0;
    Buffer<std::uint32_t> first_, ids_;

    template <class Visit>
    void each_member(Visit&& visit) const {
        each_term([&](Term term) {
            const Node* scope = term.batch.scope(term.index);
            for (int a = 0, k = term.batch.size(term.index); a < k; ++a) visit(scope[a], term.id);
        });
    }
};

}  // namespace submin
