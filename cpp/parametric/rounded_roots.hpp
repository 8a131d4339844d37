// Roots as floats, for penalties whose roots are no small fractions.
//
// Each member's weight is replaced by its slope, the penalty's derivative at the root rounded to an
// integer, and the block is cut at lambda = 1. That is an exact cut for a penalty whose derivatives
// are off by a unit. A root is held between those at which its block was split off, so the
// thresholds keep the order of the splits whatever the round-off.
#pragma once

#include <cstring>

#include "parametric/blocks.hpp"

namespace submin {

// The blocks of a generation, end to end and without the members that have no weight.
struct Generation {
    std::vector<Node> members;
    std::vector<Int> starts;
    std::vector<double> targets, low, high;  // what each one's slopes add up to, and its bracket
    std::vector<double> roots, slopes;       // the answer: per block, and per member
};

// The derivative at v is weight[v] * (x - center[v]), unless `ask` is there to find the roots.
// Its numbers, times 2^exponent, are in the graph's units.
struct FloatPenalty {
    const double *center, *weight;
    std::function<void(Generation&)> ask;
    int exponent;
};

// A sum that keeps what each addition loses, so that its error does not grow with the count.
struct CarefulSum {
    double sum, lost = 0;
    void operator+=(double x) {
        const double next = sum + x, taken = next - sum;
        lost += (sum - (next - taken)) + (x - taken);
        sum = next;
    }
    double value() const { return sum + lost; }
};

class RoundedRoots {
  public:
    // A slope of more than `most` decides its member, so none needs to be greater.
    RoundedRoots(const ParametricGraph& graph, const BlockStore& store, const FloatPenalty& penalty,
                 double most)
        : graph_(graph), store_(store), penalty_(penalty), most_(most), brackets_(graph.nodes) {}

    bool asks() const { return bool(penalty_.ask); }

    void open(const Block& block) {
        constexpr double kEnd = std::numeric_limits<double>::infinity();
        bracket(block) = {-kEnd, kEnd, 0};
    }

    // A whole number that orders as the block's root does: the float's bits, with its sign.
    Fraction key(const Block& block) const {
        const double root = bracket(block).root, size = std::abs(root);
        Int bits;
        std::memcpy(&bits, &size, sizeof bits);
        return {root < 0 ? -bits : bits, 1};
    }

    bool has_room(const Block& block) const { return bracket(block).low < bracket(block).high; }

    // The parts of rank 1 are above the block's root, and the others are not.
    void divide(const Block& block, const std::vector<Block>& parts) {
        const auto [low, high, root] = bracket(block);
        const double below = std::min(root, std::nextafter(high, low));
        const double above = std::nextafter(below, high);
        for (const Block& part : parts)
            bracket(part) = part.rank ? Bracket{above, high, above} : Bracket{low, below, below};
    }

    // Finds the root of a quadratic penalty, and sets the slopes.
    void price(const Block& block, std::vector<double>& slopes) {
        const double goal = target(block);
        const double *center = penalty_.center, *weight = penalty_.weight;
        double total = 0, root = 0;
        CarefulSum surplus{-goal};
        each_weighted(block, [&](Node v) { total += weight[v]; });
        const double part = 1 / total;
        each_weighted(block, [&](Node v) { root += weight[v] * part * center[v]; });
        root += goal * part;
        slopes.clear();
        each_weighted(
            block, [&](Node v) { surplus += slopes.emplace_back(weight[v] * (root - center[v])); });
        // A heavy member's slope turns on digits of the root that no float holds.
        for (int pass = 0; pass < 2; ++pass) {
            const double step = std::exchange(surplus, {-goal}).value() * part;
            double* slope = slopes.data();
            each_weighted(block, [&](Node v) { surplus += * slope++ -= weight[v] * step; });
            root -= step;
        }
        accept(block, root, slopes.data());
    }

    // The same for any penalty, and all open blocks at once.
    void ask(const std::vector<Block>& blocks) {
        Generation asked;
        for (const Block& block : blocks) {
            asked.starts.push_back(Int(asked.members.size()));
            each_weighted(block, [&](Node v) { asked.members.push_back(v); });
            asked.targets.push_back(target(block));
            asked.low.push_back(bracket(block).low);
            asked.high.push_back(bracket(block).high);
        }
        penalty_.ask(asked);
        for (std::size_t i = 0; i < blocks.size(); ++i)
            accept(blocks[i], asked.roots[i], &asked.slopes[asked.starts[i]]);
    }

  private:
    struct Bracket {
        double low, high, root;
    };
    const ParametricGraph& graph_;
    const BlockStore& store_;
    const FloatPenalty& penalty_;
    const double most_;
    Buffer<Bracket> brackets_;  // at each block's first member

    Bracket& bracket(const Block& block) const { return brackets_[store_.members(block)->id]; }

    template <class Visit>
    void each_weighted(const Block& block, Visit&& visit) const {
        const Member* member = store_.members(block);
        for (Node v = 0; v < block.members; ++v)
            if (graph_.weight[member[v].id]) visit(member[v].id);
    }

    double target(const Block& block) const {
        Wide cost = 0;
        const Member* member = store_.members(block);
        for (Node v = 0; v < block.members; ++v) cost += member[v].cost;
        return std::ldexp(-to_double(cost), -penalty_.exponent);
    }

    // Each slope takes over what the one before it lost to rounding, so no surplus has far to go.
    void accept(const Block& block, double root, const double* slope) {
        if (!std::isfinite(root))
            throw std::overflow_error("a threshold is past the largest float: change the units");
        Bracket& own = bracket(block);
        own.root = std::clamp(root, own.low, own.high);
        if (block.members == 1) return;
        // One power of two might be past the range of floats.
        const double first = std::ldexp(1, penalty_.exponent / 2);
        const double second = std::ldexp(1, penalty_.exponent - penalty_.exponent / 2);
        Member* member = store_.members(block);
        double lost = 0;
        for (Node v = 0; v < block.members; ++v) {
            if (!graph_.weight[member[v].id]) continue;
            if (!std::isfinite(*slope))
                throw std::overflow_error("the values add up to more than the largest float");
            const double wanted = std::clamp(*slope++ * first * second, -most_, most_) + lost;
            member[v].weight = Int(wanted);
            lost = wanted - double(member[v].weight);
        }
    }
};

}  // namespace submin
