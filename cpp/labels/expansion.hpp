// One expansion: each node keeps its label, or takes alpha.
//
// Most nodes need no flow. One that cannot gain, whatever its open neighbours do, keeps its label;
// one that must gain takes alpha. That narrows its neighbours' choices in turn, so a sweep each way
// decides whole regions. Some best move agrees with all of it, for any table.
#pragma once

#include "labels/model.hpp"

namespace submin {

// Twice the change in value, up to a constant, as a function of which open nodes take alpha.
struct BinaryProblem {
    // Edges join literals: i says that open node i takes alpha, and ~i that it does not. An even
    // edge is paid if one of its two holds, and a one-way edge if only the first does.
    struct EdgeList {
        Vector<Node> ends;
        Vector<double> weights;
    };
    Vector<Node> open, taken;
    Vector<double> costs;
    EdgeList even, one_way;
    double round_off = 0;  // of the costs in all, beyond 2^-45 of each
};

class Expansion {
  public:
    // If `is_whole`, so are all numbers. Other terms may add up to `slack` to a node's gain or
    // loss. If it `truncates`, an edge that is not submodular is made so, by costing more.
    struct Rules {
        bool is_whole;
        double slack;
        bool truncates;
        const bool* held;  // the nodes that must keep their labels, or null
    };

    explicit Expansion(const LabelModel& model)
        : model_(model), labels_(model.labels), state_(model.nodes), position_(model.nodes) {}

    BinaryProblem reduce(const Label* label, Label alpha, Rules rules, Interrupt& interrupt) {
        alpha_ = alpha;
        rules_ = rules;
        label_ = label;
        BinaryProblem problem;
        if (model_.is_plain && labels_ * Int(labels_) <= model_.nodes) {
            const std::vector<Range> gains = gain_table();
            const auto gain = [row = 2 * labels_, all = gains.data()](
                                  auto, Label own, Label state) { return all[own * row + state]; };
            decide(problem, gain, interrupt);
        } else {
            const auto gain = [&](std::uint32_t arc, Label own, Label state) {
                return range_of_change(model_.table(arc), own, state);
            };
            decide(problem, gain, interrupt);
        }
        describe(problem, interrupt);
        return problem;
    }

    // The terms on these nodes, before and after they take alpha.
    std::pair<double, double> compare(const Label* label, Label alpha, const Node* moved,
                                      std::size_t count) {
        const Buffer<bool> is_moved(model_.nodes);
        for (std::size_t i = 0; i < count; ++i) is_moved[moved[i]] = true;
        double before = 0, after = 0;
        for (std::size_t i = 0; i < count; ++i) {
            const Node v = moved[i];
            before += model_.heights(label[v])[v];
            after += model_.heights(alpha)[v];
            for (auto arc = model_.graph.begin(v); arc != model_.graph.end(v); ++arc) {
                const Node u = arc->head;
                if (is_moved[u] && u < v) continue;
                const TableView cost = model_.table(arc->index);
                before += model_.weight(arc->index) * cost(label[v], label[u]);
                after += model_.weight(arc->index) * cost(alpha, is_moved[u] ? alpha : label[u]);
            }
        }
        return {before, after};
    }

  private:
    struct Range {
        double low, high;
    };
    static constexpr double kRoundOff = 0x1p-44, kLopsided = 1024;

    const LabelModel& model_;
    const Label labels_;
    Label alpha_ = 0;
    Rules rules_{};
    const Label* label_ = nullptr;
    Buffer<Label> state_;    // the label of a decided node; for an open one, plus labels_
    Buffer<Node> position_;  // among the open nodes

    double own_change(Node v) const {
        return model_.heights(alpha_)[v] - model_.heights(label_[v])[v];
    }

    // What an edge of weight 1 adds if its own end takes alpha, given the other end's state.
    Range range_of_change(TableView cost, Label own, Label state) const {
        const Label other = state < labels_ ? state : state - labels_;
        const double if_kept = cost(alpha_, other) - cost(own, other);
        if (state < labels_) return {if_kept, if_kept};
        const double if_taken = cost(alpha_, alpha_) - cost(own, alpha_);
        return {std::min(if_kept, if_taken), std::max(if_kept, if_taken)};
    }

    std::vector<Range> gain_table() const {
        std::vector<Range> gains;
        for (Label own = 0; own < labels_; ++own)
            for (Label state = 0; state < 2 * labels_; ++state)
                gains.push_back(range_of_change(model_.table(0), own, state));
        return gains;
    }

    template <class Gain>
    void decide(BinaryProblem& problem, Gain gain, Interrupt& interrupt) {
        Vector<Node>& open = problem.open;
        open.resize(model_.nodes);
        std::size_t count = 0;
        interrupt.each(model_.nodes, [&](Node v) {
            const double most = 1.001 * model_.reach[v] + rules_.slack;
            const bool is_open =
                (label_[v] != alpha_) & (own_change(v) < most) & !(rules_.held && rules_.held[v]);
            state_[v] = label_[v] + is_open * labels_;
            open[count] = v;
            count += is_open;
        });
        open.resize(count);
        for (std::size_t before = 2 * count + 1; 8 * open.size() < 7 * before;) {
            before = open.size();
            for (int turn = 0; turn < 2; ++turn) {
                model_.pairs.weight_stride ? sweep<false>(problem, gain, interrupt)
                                           : sweep<true>(problem, gain, interrupt);
                std::reverse(open.begin(), open.end());
                if (!turn) before = open.size();
            }
        }
    }

    template <bool SameWeights, class Gain>
    void sweep(BinaryProblem& problem, Gain gain, Interrupt& interrupt) {
        Node* const open = problem.open.data();
        Label* const state = state_.data();
        const double inexact = rules_.is_whole ? 0x1p52 : 0, slack = rules_.slack;
        std::size_t kept = 0;
        interrupt.each(problem.open.size(), [&](std::size_t i) {
            const Node v = open[i];
            const Label own = label_[v];
            double low = 0, high = 0;
            const auto add = [&](double& least, double& most, double weight, Range range) {
                least += std::min(weight * range.low, weight * range.high);
                most += std::max(weight * range.low, weight * range.high);
            };
            for (auto arc = model_.graph.begin(v), end = model_.graph.end(v); arc != end; ++arc) {
                const Range range = gain(arc->index, own, state[arc->head]);
                if constexpr (SameWeights) {
                    low += range.low;
                    high += range.high;
                } else {
                    add(low, high, model_.weight(arc->index), range);
                }
            }
            if constexpr (SameWeights) {
                const Range range{std::exchange(low, 0), std::exchange(high, 0)};
                add(low, high, model_.weight(0), range);
            }
            const double change = own_change(v), size = std::abs(change) + model_.reach[v];
            const double margin = slack + (size > inexact ? size * kRoundOff : 0);
            const bool keeps = change + low >= margin, takes = change + high < -margin;
            state[v] = keeps ? own : takes ? alpha_ : own + labels_;
            if (takes) problem.taken.push_back(v);
            open[kept] = v;
            kept += !(keeps | takes);
        });
        problem.open.resize(kept);
    }

    void describe(BinaryProblem& problem, Interrupt& interrupt) {
        const Node count = Node(problem.open.size());
        problem.costs.resize(count);
        std::size_t arcs = 0;
        for (Node i = 0; i < count; ++i) {
            position_[problem.open[i]] = i;
            arcs += model_.graph.last(problem.open[i]) - model_.graph.first(problem.open[i]);
        }
        problem.even.ends.reserve(arcs);
        problem.even.weights.reserve(arcs / 2);
        const bool is_exact = rules_.is_whole;
        std::vector<double> sizes(is_exact ? 0 : count);  // of each cost's partial sums
        const auto add = [&](Node i, double amount) {
            problem.costs[i] += amount;
            if (!is_exact) sizes[i] += std::abs(problem.costs[i]) + std::abs(amount);
        };
        interrupt.each(count, [&](Node i) {
            const Node v = problem.open[i];
            const Label own = label_[v];
            add(i, 2 * own_change(v));
            for (auto arc = model_.graph.begin(v), end = model_.graph.end(v); arc != end; ++arc) {
                const Node u = arc->head;
                const TableView cost = model_.table(arc->index);
                const double weight = model_.weight(arc->index);
                if (state_[u] < labels_) {
                    add(i, 2 * weight * (cost(alpha_, state_[u]) - cost(own, state_[u])));
                } else if (u > v) {
                    const Label other = label_[u];
                    add_edge(problem, i, position_[u],
                             {weight * cost(own, other), weight * cost(alpha_, other),
                              weight * cost(own, alpha_), weight * cost(alpha_, alpha_)},
                             add);
                }
            }
        });
        for (std::size_t i = 0; i < sizes.size(); ++i)
            problem.round_off +=
                std::max(sizes[i] * 0x1p-51 - std::abs(problem.costs[i]) * 0x1p-45, 0.);
    }

    // `values` are for neither end, the first, the second and both. The first end's share of
    // both - neither is chosen so that the rest is the same each way, unless that would take a huge
    // number through the costs.
    template <class Add>
    void add_edge(BinaryProblem& problem, Node i, Node j, std::array<double, 4> values, Add add) {
        auto& [neither, first, second, both] = values;
        double spare = (first + second) - (neither + both);
        bool is_flipped = false;
        if (spare < 0) {
            const double noise =
                rules_.is_whole ? 0 : (std::abs(neither) + std::abs(both)) * 0x1p-50;
            if (rules_.truncates || spare >= -noise) {
                first -= std::exchange(spare, 0);
            } else {
                is_flipped = true;
                values = {second, both, neither, first};
                spare = -spare;
            }
        }
        const double rise = both - neither, tilt = first - second;
        const Node head = is_flipped ? ~j : j;
        const auto link = [](BinaryProblem::EdgeList& edges, Node from, Node to, double weight) {
            if (!(weight > 0)) return;
            edges.ends.push_back(from);
            edges.ends.push_back(to);
            edges.weights.push_back(weight);
        };
        double share = rise + tilt;
        // A positive product is all tilt, but the costs of an Ising model make up for it.
        double others = std::abs(neither) + std::abs(both);
        if (is_flipped)
            others += std::min(std::abs(own_change(problem.open[i])),
                               std::abs(own_change(problem.open[j])));
        if (std::abs(tilt) > (rules_.is_whole ? 0x1p40 : kLopsided * others)) {
            share = std::max(std::min(rise, 2 * (first - neither)), 2 * (both - second));
            link(problem.one_way, i, head, 2 * (first - neither) - share);
            link(problem.one_way, head, i, 2 * (second - both) + share);
        } else {
            link(problem.even, i, head, spare);
        }
        add(i, share);
        add(j, is_flipped ? share - 2 * rise : 2 * rise - share);
    }
};

}  // namespace submin
