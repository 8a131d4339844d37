// An expansion under a metric, as a cut on the model's own edges. On a grid that keeps the stencil,
// whose head start does more than deciding nodes beforehand could.
#pragma once

#include "labels/model.hpp"

namespace submin {

// Writes twice the move's change in value, times `scale` and truncated, as a cost for each node and
// an undirected weight for each edge. No term exceeds `cap`. The model must be plain, and
// its table 0 on the diagonal.
inline void write_metric_move(const LabelModel& model, const Label* __restrict label, Label alpha,
                              double scale, double cap, Int* __restrict costs,
                              Int* __restrict weights) {
    const Node n = model.nodes;
    const double *const heights = model.heights(0), *const reaches = model.reach.data();
    constexpr Node kRun = 256;
    for (Node first = 0; first < n; first += kRun) {
        const Node count = std::min(kRun, n - first);
        double own[kRun];
        for (Node i = 0, v = first; i < count; ++i, ++v)
            own[i] = heights[Int(alpha) * n + v] - heights[Int(label[v]) * n + v];
        // Past its edges' reach a cost decides its node, and need not be greater.
        for (Node i = 0; i < count; ++i) {
            const double reach = 2.01 * scale * reaches[first + i] + 1, x = 2 * scale * own[i];
            const double most = reach < cap ? reach : cap, under = x < most ? x : most;
            own[i] = under > -most ? under : -most;
        }
        for (Node i = 0; i < count; ++i) costs[first + i] = Int(own[i]);
    }
    const PairTerms pairs = model.pairs;
    const std::size_t labels = model.labels;
    const double* const to_alpha = pairs.tables + alpha * labels;
    struct Shares {
        Int first, second, weight;
    };
    const auto shares = [=](double weight, Label a, Label b) {
        const auto whole = [=](double x) { return Int(std::max(std::min(weight * x, cap), -cap)); };
        const double neither = pairs.tables[a * labels + b];
        const Int rise = -whole(neither), tilt = whole(to_alpha[b] - to_alpha[a]);
        const Int spare = whole(to_alpha[a] + to_alpha[b] - neither);
        return Shares{rise + tilt, rise - tilt, std::max<Int>(spare, 0)};
    };
    const auto each_edge = [=](auto shares_of) {
        for (std::size_t e = 0; e < pairs.count; ++e) {
            const Node u = pairs.ends[2 * e], v = pairs.ends[2 * e + 1];
            const Shares found = shares_of(e, label[u], label[v]);
            weights[e] = found.weight;
            costs[u] += found.first;
            costs[v] += found.second;
        }
    };
    if (pairs.weight_stride || labels * labels > pairs.count)
        return each_edge([=](std::size_t e, Label a, Label b) {
            return shares(scale * pairs.weights[e * pairs.weight_stride], a, b);
        });
    std::vector<Shares> table;
    for (Label a = 0; a < model.labels; ++a)
        for (Label b = 0; b < model.labels; ++b)
            table.push_back(shares(scale * pairs.weights[0], a, b));
    each_edge(
        [=, all = table.data()](std::size_t, Label a, Label b) { return all[a * labels + b]; });
}

}  // namespace submin
