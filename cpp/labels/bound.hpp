// A lower bound by sequential tree-reweighted message passing (Kolmogorov, 2006), in integers.
//
// A pass takes the nodes in turn. Each adds up its costs and the messages that it holds, and gives
// a share of that to each edge towards a later node. The edge keeps its least value, and passes the
// rest on as its new message. That only moves numbers from one term to another, so whatever the old
// messages were, the least values that a pass sets aside add up to a true bound.
//
// Every term is rounded down and capped, which keeps the bound true too. So do the spare labels
// that fill a row up to whole vectors. Weights and tables must not be negative.
#pragma once

#include <cstring>

#include "labels/model.hpp"

namespace submin {

class MessagePassing {
  public:
    // No term counts for more than `cap`.
    MessagePassing(const LabelModel& model, double cap, Interrupt& interrupt)
        : model_(model),
          labels_(model.labels),
          width_((labels_ + kLanes - 1) / kLanes * kLanes),
          costs_(std::size_t(model.nodes) * width_),
          messages_(std::size_t(model.pairs.count) * width_),
          sum_(width_),
          offer_(3 * width_, kFar) {
        Slot degree = 0;
        for (Node v = 0; v < model.nodes; ++v)
            degree = std::max(degree, model.graph.last(v) - model.graph.first(v));
        int exponent;
        std::frexp(std::max(cap, 0x1p-900) * (degree + 2.), &exponent);
        scale_ = std::ldexp(1, 29 - exponent);
        cap_ = cap * scale_;
        constexpr Node kRun = 64;
        for (Node begin = 0; begin < model.nodes; begin += kRun, interrupt.poll(kRun * width_))
            for (Label a = 0; a < width_; ++a)
                for (Node v = begin, end = std::min(begin + kRun, model.nodes); v < end; ++v)
                    costs_[std::size_t(v) * width_ + a] =
                        a < labels_ ? in_units(model.heights(a)[v]) : kFar;
        find_diagonals();
    }

    // The passes go forwards and backwards in turn.
    double pass(Interrupt& interrupt) {
        const Node n = model_.nodes;
        is_forwards_ = !is_forwards_;
        Wide bound = 0;
        for (Node done = 0; done < n;) {
            const Node first = done, last = std::min(n, done + 1 + 4096 / width_);
            bound += vectorized([&]() SUBMIN_INLINE {
                Int sum = 0;
                for (Node i = first; i < last; ++i) {
                    const Node v = is_forwards_ ? i : n - 1 - i;
                    sum += width_ == kLanes ? visit<kLanes>(v) : visit<0>(v);
                }
                return sum;
            });
            done = last;
            interrupt.poll(4096 * (1 + rows_ / 8));
        }
        return double(bound) / scale_;
    }

  private:
    using Cost = std::int32_t;
    using Lanes = Cost __attribute__((vector_size(32), aligned(4), may_alias));
    using Floats = float __attribute__((vector_size(32)));
    static constexpr Label kLanes = 8;
    static constexpr Cost kFar = 1 << 29;

    const LabelModel& model_;
    const Label labels_, width_;
    double scale_, cap_;
    Buffer<Cost> costs_, messages_;
    std::vector<Cost> sum_, offer_;
    bool is_forwards_ = false;

    // A table is read by rows. One that has its greatest value off a few diagonals, as truncated
    // distances do, is read along those.
    std::vector<Label> diagonals_;
    std::vector<double> entries_;  // of those diagonals
    double greatest_ = 0;
    bool is_banded_ = false;
    Label rows_ = 0;
    std::vector<Cost> scaled_;  // the rows or diagonals of the edge that was seen last
    Cost scaled_greatest_ = 0;
    double last_weight_ = -1;

    Cost in_units(double x) const { return Cost(std::min(x * scale_, cap_)); }
    static Lanes& at(Cost* row, Label a) { return *reinterpret_cast<Lanes*>(row + a); }
    SUBMIN_INLINE static void lower(Lanes& a, const Lanes& b) { a = a < b ? a : b; }
    SUBMIN_INLINE static Cost least(const Lanes& x) {
        using Half = Cost __attribute__((vector_size(16)));
        Half a, b;
        std::memcpy(&a, &x, 16);
        std::memcpy(&b, reinterpret_cast<const char*>(&x) + 16, 16);
        a = a < b ? a : b;
        b = Half{a[2], a[3], a[0], a[1]};
        a = a < b ? a : b;
        return std::min(a[0], a[1]);
    }

    void find_diagonals() {
        if (model_.is_plain) {
            const TableView cost = model_.table(0);
            greatest_ = *std::max_element(cost.entries, cost.entries + Int(labels_) * labels_);
            for (Label k = 1 - labels_; k < labels_; ++k) {
                std::vector<double> diagonal(width_, greatest_);
                for (Label b = std::max(-k, 0); b < std::min(labels_, labels_ - k); ++b)
                    diagonal[b] = cost(b + k, b);
                if (*std::min_element(diagonal.begin(), diagonal.end()) == greatest_) continue;
                diagonals_.push_back(k);
                entries_.insert(entries_.end(), diagonal.begin(), diagonal.end());
            }
            is_banded_ = Label(diagonals_.size()) < labels_;
        }
        rows_ = is_banded_ ? Label(diagonals_.size()) : labels_;
        scaled_.assign(std::size_t(rows_) * width_, is_banded_ ? 0 : Cost(cap_));
    }

    SUBMIN_INLINE void scale_table(std::uint32_t arc) {
        const double weight = model_.weight(arc);
        if (model_.is_plain && std::exchange(last_weight_, weight) == weight) return;
        scaled_greatest_ = is_banded_ ? in_units(weight * greatest_) : Cost(cap_);
        Cost* __restrict const scaled = scaled_.data();
        if (is_banded_) {
            for (std::size_t i = 0, count = entries_.size(); i < count; ++i)
                scaled[i] = in_units(weight * entries_[i]);
            return;
        }
        const TableView cost = model_.table(arc);
        for (Label a = 0, count = labels_; a < count; ++a)
            for (Label b = 0; b < count; ++b)
                scaled[std::size_t(a) * width_ + b] = in_units(weight * cost(a, b));
    }

    // Returns the least values that it sets aside. Width 0 is known only at run time.
    template <Label Width>
    SUBMIN_INLINE Int visit(Node v) {
        const Label width = Width ? Width : width_;
        const auto begin = model_.graph.begin(v), end = model_.graph.end(v);
        const auto message = [&](auto arc) {
            return &messages_[std::size_t(arc->index >> 1) * width];
        };
        const auto is_later = [&](auto arc) { return (arc->head > v) == is_forwards_; };
        Cost* const sum = sum_.data();
        Lanes low = Lanes{} + 2 * kFar;
        for (Label a = 0; a < width; a += kLanes) {
            Lanes total = at(&costs_[std::size_t(v) * width], a);
            for (auto arc = begin; arc != end; ++arc) total += at(message(arc), a);
            lower(low, at(sum, a) = total);
        }
        const Cost floor = least(low);
        Cost later = 0;
        for (auto arc = begin; arc != end; ++arc) later += is_later(arc);
        if (!later) return floor;
        // Just under the true share, so that the node keeps a rest whose least is 0.
        const Cost chains = std::max(later, Cost(end - begin) - later);
        const float part = (chains & (chains - 1) ? 1 - 0x1p-20f : 1) / float(chains);
        for (Label a = 0; a < width; a += kLanes) {
            const Lanes above = at(sum, a) - floor;
            at(sum, a) =
                chains & (chains - 1)
                    ? __builtin_convertvector(__builtin_convertvector(above, Floats) * part, Lanes)
                    : above >> __builtin_ctz(chains);
        }
        Int kept = floor;
        for (auto arc = begin; arc != end; ++arc)
            if (is_later(arc)) kept += send<Width>(arc->index, message(arc));
        return kept;
    }

    template <Label Width>
    SUBMIN_INLINE Cost send(std::uint32_t arc, Cost* message) {
        const Label width = Width ? Width : width_;
        scale_table(arc);
        Cost *const offer = offer_.data() + width, *const table = scaled_.data();
        Lanes low = Lanes{} + 2 * kFar;
        for (Label a = 0; a < width; a += kLanes)
            lower(low, at(offer, a) = at(sum_.data(), a) - at(message, a));
        const Cost ceiling = least(low) + scaled_greatest_;
        low = Lanes{} + ceiling;
        for (Label b = 0; b < width; b += kLanes) {
            Lanes best = Lanes{} + ceiling;
            if (is_banded_)
                for (Label k = 0; k < rows_; ++k)
                    lower(best, at(offer, b + diagonals_[k]) + at(table + k * width, b));
            else
                for (Label a = 0; a < rows_; ++a)
                    lower(best, offer[a] + at(table + std::size_t(a) * width, b));
            lower(low, at(message, b) = best);
        }
        const Cost floor = least(low);
        for (Label b = 0; b < width; b += kLanes) at(message, b) -= floor;
        return floor;
    }
};

}  // namespace submin
