// A model with many labels: a cost for each element and label, and on each edge a weight times an
// entry of a table. Numbers are doubles, whose sums of whole numbers are exact below 2^53.
#pragma once

#include "maxflow/layouts.hpp"

namespace submin {

using Label = std::int32_t;

struct PairTerms {
    std::uint32_t count;
    const Node* ends;       // no edge is a loop
    const double* weights;  // one for each edge, or with stride 0 one for all
    std::size_t weight_stride;
    const double* tables;  // row: the label at the first end
    std::size_t table_count;
    const Node* kinds;  // each edge's table, or null if there is one
};

// A table as one end of its edge sees it.
struct TableView {
    const double* entries;
    std::size_t own_stride, other_stride;
    double operator()(Label own, Label other) const {
        return entries[own * own_stride + other * other_stride];
    }
};

class LabelModel {
  public:
    const Node nodes;
    const Label labels;
    const PairTerms pairs;
    LinkArcs graph;
    bool is_plain = false;  // there is one table, and it is symmetric
    Buffer<double> reach;   // no change of a node's label changes its edges by more

    // Writes each row's least cost, and its first label that has it.
    template <class T>
    LabelModel(Node n, Label count, const T* costs, const PairTerms& terms, T* least,
               Label* cheapest, Interrupt& interrupt)
        : nodes(n),
          labels(count),
          pairs(terms),
          graph(n, terms.count),
          reach(n),
          heights_(std::size_t(n) * count) {
        constexpr T kNever = std::numeric_limits<T>::has_infinity
                                 ? std::numeric_limits<T>::infinity()
                                 : std::numeric_limits<T>::max();
        constexpr Node kRun = 64;
        for (Node begin = 0; begin < n; begin += kRun, interrupt.poll(Int(kRun) * count)) {
            const Node end = std::min(n, begin + kRun);
            for (Node v = begin; v < end; ++v) {
                const T* const row = costs + std::size_t(v) * count;
                T low = row[0];
                Label best = 0;
                for (Label a = 1; a < count; ++a) {
                    best = row[a] < low ? a : best;
                    low = std::min(low, row[a]);
                }
                least[v] = low;
                cheapest[v] = best;
            }
            for (Label a = 0; a < count; ++a)
                for (Node v = begin; v < end; ++v) {
                    const T cost = costs[std::size_t(v) * count + a];
                    heights_[std::size_t(a) * n + v] =
                        cost == kNever ? HUGE_VAL : difference(cost, least[v]);
                }
        }
        link(interrupt);
    }

    // For one label, how far each node's cost is above its least.
    const double* heights(Label a) const { return &heights_[std::size_t(a) * nodes]; }

    // Arc 2e leaves edge e's first end, and 2e + 1 its second.
    double weight(std::uint32_t arc) const {
        return pairs.weights[(arc >> 1) * pairs.weight_stride];
    }
    TableView table(std::uint32_t arc) const {
        const std::size_t row = labels, kind = pairs.kinds ? pairs.kinds[arc >> 1] : 0;
        return {pairs.tables + kind * row * row, arc & 1 ? 1 : row, arc & 1 ? row : 1};
    }

    // The sum of all terms, and the greatest of them.
    std::pair<double, double> total(const Label* label) const {
        double sum = 0, error = 0, run = 0, greatest = 0;
        const auto add = [&](std::size_t i, double term) {
            run += term;
            greatest = std::max(greatest, term);
            if (i % 32) return;
            add_exactly(sum, error, std::exchange(run, 0.));
        };
        for (Node v = 0; v < nodes; ++v) add(v, heights(label[v])[v]);
        for (std::uint32_t arc = 0; arc < 2 * pairs.count; arc += 2)
            add(arc / 2,
                weight(arc) * table(arc)(label[pairs.ends[arc]], label[pairs.ends[arc + 1]]));
        return {sum + (error + run), greatest};
    }

    // Gives each of these nodes in turn its best label, until none gains more than round-off.
    void descend(std::vector<Node> waiting, Label* label, Interrupt& interrupt) const {
        enum : char { kFixed, kSettled, kWaiting };
        const Buffer<char> state(nodes);
        for (Node v : waiting) state[v] = kWaiting;
        while (!waiting.empty()) {
            const Node v = waiting.back();
            waiting.pop_back();
            state[v] = kSettled;
            const Label before = label[v];
            for (Label a = 0; a < labels; ++a) {
                if (a == label[v]) continue;
                double change = heights(a)[v] - heights(label[v])[v], noise = 0;
                for (auto arc = graph.begin(v); arc != graph.end(v); ++arc) {
                    const TableView cost = table(arc->index);
                    const Label other = label[arc->head];
                    change += weight(arc->index) * (cost(a, other) - cost(label[v], other));
                    noise += std::abs(change) * 0x1p-51;
                }
                if (change < -noise) label[v] = a;
            }
            interrupt.poll(labels * (1 + graph.end(v) - graph.begin(v)));
            for (auto arc = graph.begin(v); label[v] != before && arc != graph.end(v); ++arc)
                if (state[arc->head] == kSettled) {
                    state[arc->head] = kWaiting;
                    waiting.push_back(arc->head);
                }
        }
    }

    bool has_parallel_edges() const {
        const Buffer<Node> seen_from(nodes);
        for (Node v = 0; v < nodes; ++v)
            for (auto arc = graph.begin(v); arc != graph.end(v); ++arc)
                if (std::exchange(seen_from[arc->head], v + 1) == v + 1) return true;
        return false;
    }

  private:
    Buffer<double> heights_;

    static double difference(double a, double b) { return a - b; }
    static double difference(Int a, Int b) { return double(std::uint64_t(a) - std::uint64_t(b)); }

    void link(Interrupt& interrupt) {
        struct Pair {
            Node u, v;
        };
        graph.assign(nodes, reinterpret_cast<const Pair*>(pairs.ends), pairs.count, interrupt);
        const std::size_t size = std::size_t(labels) * labels;
        std::vector<double> ranges;
        for (const double* at = pairs.tables; ranges.size() < pairs.table_count; at += size) {
            const auto [low, high] = std::minmax_element(at, at + size);
            ranges.push_back(*high - *low);
        }
        interrupt.each(pairs.count, [&](std::uint32_t e) {
            const double most = std::abs(weight(2 * e)) * ranges[pairs.kinds ? pairs.kinds[e] : 0];
            reach[pairs.ends[2 * e]] += most;
            reach[pairs.ends[2 * e + 1]] += most;
        });
        is_plain = !pairs.kinds;
        for (Label a = 0; is_plain && a < labels; ++a)
            for (Label b = 0; b < a; ++b) is_plain &= table(0)(a, b) == table(1)(a, b);
    }
};

}  // namespace submin
