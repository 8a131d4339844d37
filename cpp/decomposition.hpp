// Every breakpoint of a parametric cut, exactly, by divide and conquer.
//
// A block is cut at its root, the lambda where all of it is worth as much as none of it. If the
// smallest minimizer there is empty, the block is one level. Otherwise both sides are blocks.
//
// Invariant: a block's smallest minimizer is all of it for low lambda and empty for high lambda.
// So every connected block has weight, and members without weight need no further care.
//
// Cuts can be uneven, but the recursion is shallow. A block's value as a function of lambda lies
// in a triangle of two tangents and a chord, and the triangles of its two sides have at most a
// quarter of that area. The depth is therefore at most linear in the bits of the data's sums.
#pragma once

#include "block_flow.hpp"
#include "parallel.hpp"

namespace submin {

// A block's scaled numbers would not fit in 128 bits.
struct TooWide {};

enum Rank : std::uint8_t { kNever, kFinite, kAlways };

struct Level {
    Fraction value;
    double rounded;
    Block block;

    Level(const Fraction& x, const Block& b) : value(x), rounded(x.rounded()), block(b) {}
    friend bool operator<(const Level& a, const Level& b) {
        // Three roundings move a quotient by far less than this.
        const bool clear = std::abs(a.rounded - b.rounded) > 0x1p-48 * std::abs(a.rounded);
        return clear ? a.rounded < b.rounded : a.value < b.value;
    }
};

// Bounds on a block's numbers before scaling, which hold for its parts too.
struct Magnitudes {
    double load = 1;    // a member's |cost| plus both capacities of all its links
    double weight = 1;  // a member's weight

    Magnitudes() = default;
    Magnitudes(const ParametricGraph& graph, const BlockStore& store, const Block& block,
               Pulse& pulse) {
        const Member* member = store.members(block);
        const Link* link = store.links(block);
        const Buffer<double> around(block.members);
        pulse.each(block.links, [&](std::uint32_t e) {
            const Link l = link[e];
            const double both = double(graph.forward[l.id]) + double(graph.backward[l.id]);
            around[l.u] += both, around[l.v] += both;
        });
        for (Node v = 0; v < block.members; ++v) {
            load = std::max(load, around[v] + std::abs(to_double(member[v].cost)));
            weight = std::max(weight, double(member[v].weight));
        }
    }
    // Whether every residual and excess at lambda fits in half of Cap's range, with a margin for
    // round-off in this test.
    template <class Cap>
    bool fit(const Fraction& lambda) const {
        const double largest =
            load * to_double(lambda.denominator) + weight * std::abs(to_double(lambda.numerator));
        return largest < 1.999 * double(Cap(1) << (8 * sizeof(Cap) - 3));
    }
};

// One thread's buffers and findings.
class alignas(64) BlockSolver {
  public:
    BlockSolver(const ParametricGraph& graph, const BlockStore& store, Magnitudes magnitudes,
                EdgeFlows flows)
        : graph_(graph),
          store_(store),
          magnitudes_(magnitudes),
          flows_(flows),
          splitter_(graph, store, flows),
          narrow_(graph, store),
          plain_(graph, store),
          wide_(graph, store) {}

    std::vector<Level> levels;

    // Finds that a block is a level, or adds its parts to `open`.
    void refine(const Block& block, std::vector<Block>& open, Pulse& pulse) {
        pulse.beat(Int(block.members) + block.links);
        const Fraction root = store_.root(block);
        if (block.members == 1) return void(levels.emplace_back(root, block));
        // Any lambda that cuts the block is progress, and a whole number may spare us 128 bits.
        if (!magnitudes_.fit<Int>(root)) {
            const Fraction near{divide(root.numerator, root.denominator).first, 1};
            if (magnitudes_.fit<Int>(near)) {
                const Node inside = plain_.solve(block, near, rank(block), pulse);
                plain_.bequeath(block, pulse);
                if (0 < inside && inside < block.members) return open_parts(block, open, pulse);
            }
        }
        with_flow(block, root, pulse, [&](auto& flow) {
            if (flow.solve(block, root, rank(block), pulse)) {
                flow.bequeath(block, pulse);
                open_parts(block, open, pulse);
            } else {
                if (flows_) flow.report(block, flows_);
                levels.emplace_back(root, block);
            }
        });
    }

    // Finds the members without weight that are inside for every lambda (`high`) or for none,
    // by a flow in which all other members are held on the opposite side. Gives them the rank
    // kAlways or kNever. Only the members of rank kFinite take part.
    void find_infinite(bool high, std::vector<std::uint8_t>& ranks, Pulse& pulse) {
        const Block whole = store_.whole();
        const Member* member = store_.members(whole);
        const Link* link = store_.links(whole);
        pulse.beat(whole.links);
        Block free{0, 0, 0, 0, std::uint8_t(!whole.store)};
        Member* free_member = store_.members(free);
        Link* free_link = store_.links(free);
        std::vector<Node> position(whole.members, -1);
        for (Node v = 0; v < whole.members; ++v)
            if (!member[v].weight && ranks[v] == kFinite)
                free_member[position[v] = free.members++] = member[v];
        for (std::uint32_t e = 0; e < whole.links; ++e) {
            const std::uint32_t id = link[e].id;
            const Node u = position[link[e].u], v = position[link[e].v];
            const Int forward = graph_.forward[id], backward = graph_.backward[id];
            if (u >= 0 && v >= 0)
                free_link[free.links++] = {u, v, id, 0};
            else if (u >= 0)
                free_member[u].cost += high ? forward : -backward;
            else if (v >= 0)
                free_member[v].cost += high ? backward : -forward;
        }
        with_flow(free, Fraction{}, pulse, [&](auto& flow) {
            flow.solve(free, Fraction{}, rank(free), pulse);
            // Links that do not end up inside the infinite level get another flow later.
            if (flows_) flow.report(free, flows_);
        });
        for (Node v = 0; v < free.members; ++v)
            if (rank_[v] == high) ranks[free_member[v].id] = high ? kAlways : kNever;
    }

  private:
    std::uint8_t* rank(const Block& block) {
        if (rank_.size() < std::size_t(block.members)) rank_.resize(block.members);
        return rank_.data();
    }

    void open_parts(const Block& block, std::vector<Block>& open, Pulse& pulse) {
        for (const Block& part : splitter_.split(block, rank_.data(), pulse)) {
            if (part.members > 1)
                open.push_back(part);
            else
                levels.emplace_back(store_.root(part), part);
        }
    }

    template <class Use>
    void with_flow(const Block& block, const Fraction& lambda, Pulse& pulse, Use&& use) {
        if (magnitudes_.fit<std::int32_t>(lambda)) return use(narrow_);
        if (magnitudes_.fit<Int>(lambda)) return use(plain_);
        if (magnitudes_.fit<Wide>(lambda)) return use(wide_);
        if (Magnitudes(graph_, store_, block, pulse).fit<Wide>(lambda)) return use(wide_);
        throw TooWide{};
    }

    const ParametricGraph& graph_;
    const BlockStore& store_;
    Magnitudes magnitudes_;
    EdgeFlows flows_;
    Splitter splitter_;
    BlockFlow<std::int32_t> narrow_;
    BlockFlow<Int> plain_;
    BlockFlow<Wide> wide_;
    std::vector<std::uint8_t> rank_;
};

struct Decomposition {
    std::vector<Fraction> breakpoints;
    bool complete = true;
};

// Numbers the distinct values of the levels, which are in ascending order.
inline std::vector<Fraction> number_levels(const BlockStore& store,
                                           const std::vector<Level>& levels, Node* level_of,
                                           int threads, Pulse& pulse) {
    std::vector<Fraction> values;
    values.reserve(levels.size());
    const Buffer<Node> number(levels.size());
    pulse.each(levels.size(), [&](std::size_t i) {
        if (!i || !(values.back() == levels[i].value)) values.push_back(levels[i].value);
        number[i] = Node(values.size()) - 1;
    });
    in_parallel(threads, threads, pulse, [&](int, std::size_t part, Pulse& own) {
        const std::size_t last = levels.size() * (part + 1) / threads;
        for (std::size_t i = levels.size() * part / threads; i < last; ++i) {
            const Block block = levels[i].block;
            const Member* member = store.members(block);
            if (i + 8 < last) __builtin_prefetch(store.members(levels[i + 8].block));
            own.each(block.members, [&](Node v) { level_of[member[v].id] = number[i]; });
        }
    });
    return values;
}

// Writes each node's index among the breakpoints: -1 for minus infinity, their number for plus
// infinity. If `pulse` throws OutOfTime, each open block counts as a level at its root.
// `untimed` is for the work that has to be done even then.
inline Decomposition decompose(const ParametricGraph& graph, int threads, Pulse& pulse,
                               Pulse& untimed, Node* level_of, EdgeFlows flows) {
    Decomposition result;
    const BlockStore store(graph, threads, untimed);
    const auto split = [&](const std::uint8_t* rank, Pulse& own) -> std::vector<Block> {
        return Splitter(graph, store, flows).split(store.whole(), rank, own);
    };
    std::vector<Block> open;
    Magnitudes magnitudes;
    in_parallel(threads, graph.above ? 2 : 1, untimed, [&](int, Int job, Pulse& own) {
        if (job == 0 && graph.above)
            open = split(reinterpret_cast<const std::uint8_t*>(graph.above), own);
        else
            magnitudes = Magnitudes(graph, store, store.whole(), own);
    });
    std::vector<BlockSolver> solvers;
    solvers.reserve(threads);
    for (int i = 0; i < threads; ++i) solvers.emplace_back(graph, store, magnitudes, flows);

    std::vector<std::uint8_t> ranks(graph.nodes, kFinite);
    const bool all_weighted = !std::count(graph.weight, graph.weight + graph.nodes, 0);
    if (!all_weighted) {
        try {
            for (bool high : {true, false}) solvers[0].find_infinite(high, ranks, pulse);
        } catch (const OutOfTime&) {
            result.complete = false;
        }
    }
    if (open.empty() && all_weighted && graph.nodes &&
        magnitudes.fit<Wide>(store.root(store.whole()))) {
        open.push_back(store.whole());  // its first cut will find the components anyway
    } else if (open.empty()) {
        for (const Block& part : split(ranks.data(), untimed)) {
            const Member* member = store.members(part);
            if (std::any_of(member, member + part.members, [](auto& m) { return m.weight > 0; }))
                open.push_back(part);
        }
    }

    TaskPool<Block> pool(std::move(open));
    try {
        if (result.complete)
            pool.run(threads, pulse, [&](int i, const Block& block, auto& stack, Pulse& own) {
                solvers[i].refine(block, stack, own);
            });
    } catch (const OutOfTime&) {
        result.complete = pool.unfinished().empty();
    }

    std::vector<Level>& levels = solvers[0].levels;
    for (const Block& block : pool.unfinished()) levels.emplace_back(store.root(block), block);
    in_parallel(threads, threads, untimed, [&](int, Int i, Pulse& own) {
        std::sort(solvers[i].levels.begin(), solvers[i].levels.end(),
                  [&](const Level& a, const Level& b) { return own.beat(), a < b; });
    });
    for (int step = 1; step < threads; step *= 2)
        for (int i = 0; i + step < threads; i += 2 * step) {
            std::vector<Level>&first = solvers[i].levels, &second = solvers[i + step].levels, both;
            both.reserve(first.size() + second.size());
            std::merge(first.begin(), first.end(), second.begin(), second.end(),
                       std::back_inserter(both));
            first = std::move(both), second = {}, untimed.beat(Int(first.size()));
        }
    std::fill_n(level_of, graph.nodes, -1);
    result.breakpoints = number_levels(store, levels, level_of, threads, untimed);
    for (Node v = 0; v < graph.nodes; ++v)
        if (ranks[v] == kAlways) level_of[v] = Node(result.breakpoints.size());
    return result;
}

}  // namespace submin
