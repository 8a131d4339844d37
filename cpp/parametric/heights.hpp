// What a flow within the capacities says of the thresholds.
//
// A member's height is the lambda at which the flow balances it. Under the optimal flow, heights
// are thresholds. Under any other, a threshold is at most the greatest height that has a residual
// path to the member, and at least the least height to which it has one. So a good flow proves that
// most links between levels are saturated, and spares the recursion the cuts that would find them.
#pragma once

#include "parametric/rounded_roots.hpp"

namespace submin {

// For the whole graph, in which every member has weight. `penalty` is null or quadratic.
class Heights {
  public:
    Heights(const ParametricGraph& whole, const BlockStore& store, const FloatPenalty* penalty)
        : graph(whole),
          link(store.links(store.whole())),
          links(store.whole().links),
          penalty_(penalty),
          height_(graph.nodes) {}

    const ParametricGraph& graph;
    Link* const link;
    const std::uint32_t links;

    double operator[](Node v) const { return height_[v]; }
    // How far a unit of flow moves a member.
    double give(Node v) const {
        return 1 / (penalty_ ? penalty_->weight[v] : double(graph.weight[v]));
    }
    // 1 if a link is saturated from u to v, and -1 if from v to u.
    int saturation(const Link& l) const {
        return int(l.flow >= float(graph.forward[l.id])) - (l.flow <= -float(graph.backward[l.id]));
    }

    // Reads the links' flows. Returns a bound on the heights' error, which need not be finite.
    double measure(Interrupt& interrupt) {
        double* const height = height_.data();
        double largest = 0, most_give = 0, highest = 0;
        interrupt.each(graph.nodes, [&](Node v) { height[v] = -double(graph.cost[v]); });
        interrupt.each(links, [&](std::uint32_t e) {
            const Link l = link[e];
            const double most = double(graph.forward[l.id]), least = -double(graph.backward[l.id]);
            const double flow = l.flow >= float(most)    ? most
                                : l.flow <= float(least) ? least
                                                         : l.flow;
            const double from = height[l.u] -= flow, to = height[l.v] += flow;
            largest =
                std::max(largest, std::max(std::abs(flow), std::max(std::abs(from), std::abs(to))));
        });
        const double unit = penalty_ ? std::ldexp(1, penalty_->exponent) : 0;
        interrupt.each(graph.nodes, [&](Node v) {
            const double own = give(v);
            height[v] = height[v] * own + (penalty_ ? penalty_->center[v] * unit : 0);
            most_give = std::max(most_give, own);
            highest = std::isnan(height[v]) ? HUGE_VAL : std::max(highest, std::abs(height[v]));
        });
        // Rounded slopes are off by a unit or two, and must not turn a proved order round.
        return (0x1p-50 * largest * (double(links) + 1) + (penalty_ ? 4 : 0)) * most_give +
               0x1p-48 * highest;
    }

    // Bounds the thresholds. Returns false if that fails, or would take too long.
    bool bound(Interrupt& interrupt) {
        const double error = measure(interrupt);
        if (!std::isfinite(error)) return false;
        const Node pieces = find_pieces(interrupt);
        range_.assign(pieces, {HUGE_VAL, -HUGE_VAL});
        interrupt.each(graph.nodes, [&](Node v) {
            Range& range = range_[piece_[v]];
            range = {std::min(range.low, height_[v] - error),
                     std::max(range.high, height_[v] + error)};
        });
        height_ = {};
        const Buffer<Step> steps(links);
        std::uint32_t count = 0;
        interrupt.each(links, [&](std::uint32_t e) {
            const Node a = piece_[link[e].u], b = piece_[link[e].v];
            steps[count] = saturation(link[e]) > 0 ? Step{a, b} : Step{b, a};
            count += a != b;
        });
        for (int pass = 0; pass < kMostPasses; ++pass) {
            bool changed = false;
            interrupt.each(count, [&](std::uint32_t i) {
                const Step step = steps[pass % 2 ? count - 1 - i : i];
                Range &upper = range_[step.upper], &lower = range_[step.lower];
                if (lower.high <= upper.high && lower.low <= upper.low) return;
                upper.high = std::max(upper.high, lower.high);
                lower.low = std::min(lower.low, upper.low);
                changed = true;
            });
            if (!changed) return true;
        }
        return false;
    }

    // After `bound`: 1 if u's threshold is proved to be above v's, -1 if below, and otherwise 0.
    int order(Node u, Node v) const {
        const Range &a = range_[piece_[u]], &b = range_[piece_[v]];
        return int(a.low > b.high) - (b.low > a.high);
    }

  private:
    static constexpr int kMostPasses = 64;
    struct Range {
        double low, high;
    };
    struct Step {
        Node upper, lower;  // pieces, with residual capacity only from the lower to the upper
    };

    // A piece is joined by links with room both ways, so its members share their bounds.
    Node find_pieces(Interrupt& interrupt) {
        piece_ = Buffer<Node>(graph.nodes);
        std::iota(piece_.data(), piece_.data() + graph.nodes, 0);
        interrupt.each(links, [&](std::uint32_t e) {
            if (!saturation(link[e])) unite(piece_.data(), link[e].u, link[e].v);
        });
        Node count = 0;
        for (Node v = 0; v < graph.nodes; ++v)
            piece_[v] = piece_[v] == v ? count++ : piece_[piece_[v]];
        return count;
    }

    const FloatPenalty* penalty_;
    Buffer<double> height_;
    Buffer<Node> piece_;
    Vector<Range> range_;
};

}  // namespace submin
