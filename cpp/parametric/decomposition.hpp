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

#include <deque>

#include "parametric/block_solver.hpp"
#include "parametric/grid_start.hpp"

namespace submin {

struct Decomposition {
    std::vector<Fraction> breakpoints;
    bool complete = true;
};

// Numbers the distinct values of the levels, which are in ascending order.
inline std::vector<Fraction> number_levels(const BlockStore& store,
                                           const std::vector<Level>& levels, Node* level_of,
                                           int threads, Interrupt& interrupt) {
    std::vector<Fraction> values;
    values.reserve(levels.size());
    const Buffer<Node> number(levels.size());
    interrupt.each(levels.size(), [&](std::size_t i) {
        if (!i || !(values.back() == levels[i].value)) values.push_back(levels[i].value);
        number[i] = Node(values.size()) - 1;
    });
    in_parallel(threads, threads, interrupt, [&](int, std::size_t part, Interrupt& own) {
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

// Refines the blocks until none is open, or time runs out. Roots that must be asked for are found a
// generation at a time. Otherwise each thread goes depth first, while a block is in its cache.
inline void refine_all(std::vector<Block>& open, std::deque<BlockSolver>& solvers,
                       RoundedRoots* roots, Interrupt& interrupt) {
    const bool asks = roots && roots->asks();
    std::vector<std::vector<Block>> later(solvers.size());
    for (bool in_time = true; in_time && !open.empty();) {
        TaskPool<Block> pool(open);
        try {
            if (asks) roots->ask(open);
            pool.run(int(solvers.size()), interrupt,
                     [&](int i, const Block& block, auto& stack, Interrupt& own) {
                         solvers[i].refine(block, asks ? later[i] : stack, own);
                     });
        } catch (const OutOfTime&) {
            in_time = false;
        }
        open = pool.unfinished();
        for (std::vector<Block>& parts : later) {
            open.insert(open.end(), parts.begin(), parts.end());
            parts.clear();
        }
    }
}

// The blocks that a given flow or a grid's own proves to be apart, or none without such a flow.
inline std::vector<Block> head_start(const ParametricGraph& graph, const BlockStore& store,
                                     const FloatPenalty* penalty, EdgeFlows flows,
                                     const std::uint8_t* rank, Interrupt& interrupt,
                                     Interrupt& untimed) {
    Heights heights(graph, store, penalty);
    if (!(GridStart(heights).run(interrupt) || graph.start) || !heights.bound(interrupt)) return {};
    const auto order = [&](Node u, Node v) { return heights.order(u, v); };
    return Splitter(graph, store, flows).split(store.whole(), rank, order, untimed);
}

// Writes each node's index among the breakpoints: -1 for minus infinity, their number for plus
// infinity. If `interrupt` throws OutOfTime, each open block counts as a level at its root.
// `untimed` is for the work that has to be done even then. Before the tables have made their loans
// there are no blocks, and it is thrown on. Every member of a table must have weight.
// With a `penalty`, a weight is 1 or 0, and the breakpoints are the keys of RoundedRoots.
inline Decomposition decompose(ParametricGraph graph, const std::vector<TableData>& tables,
                               const FloatPenalty* penalty, int threads, Interrupt& interrupt,
                               Interrupt& untimed, Node* level_of, EdgeFlows flows) {
    Decomposition result;
    std::optional<Loans> loans;
    if (!tables.empty()) loans.emplace(graph, tables, interrupt);
    const BlockStore store(graph, threads, untimed);
    std::vector<Block> open;
    Magnitudes magnitudes(graph, store, store.whole(), untimed);
    if (loans) magnitudes.load += loans->load;
    std::optional<RoundedRoots> roots;
    if (penalty) {
        if (magnitudes.load >= 0x1p61) throw TooWide{};
        magnitudes.weight = 1.01 * magnitudes.load + 2;
        roots.emplace(graph, store, *penalty, magnitudes.weight - 1);
    }
    std::deque<BlockSolver> solvers;
    for (int i = 0; i < threads; ++i)
        solvers.emplace_back(graph, store, magnitudes, flows, loans ? &*loans : nullptr,
                             roots ? &*roots : nullptr);

    std::vector<std::uint8_t> ranks(graph.nodes, kFinite);
    const bool all_weighted = !std::count(graph.weight, graph.weight + graph.nodes, 0);
    try {
        if (!all_weighted) {
            for (bool high : {true, false}) solvers[0].find_infinite(high, ranks, interrupt);
        } else if (!loans && !(roots && roots->asks())) {
            open = head_start(graph, store, penalty, flows, ranks.data(), interrupt, untimed);
        }
    } catch (const OutOfTime&) {
        result.complete = false;
    }
    if (open.empty() && all_weighted && graph.nodes &&
        magnitudes.fit<Wide>(store.root(store.whole()))) {
        open.push_back(store.whole());  // its first cut will find the components anyway
    } else if (open.empty()) {
        Splitter splitter(graph, store, flows);
        for (const Block& part : splitter.split(store.whole(), ranks.data(), untimed)) {
            const Member* member = store.members(part);
            if (std::any_of(member, member + part.members, [](auto& m) { return m.weight > 0; }))
                open.push_back(part);
        }
    }

    if (roots)
        for (const Block& block : open) roots->open(block);
    if (result.complete) refine_all(open, solvers, roots ? &*roots : nullptr, interrupt);
    result.complete &= open.empty();

    std::vector<Level>& levels = solvers[0].levels;
    for (const Block& block : open)
        levels.emplace_back(roots ? roots->key(block) : store.root(block), block);
    in_parallel(threads, threads, untimed, [&](int, Int i, Interrupt& own) {
        std::sort(solvers[i].levels.begin(), solvers[i].levels.end(),
                  [&](const Level& a, const Level& b) {
                      own.poll();
                      return a < b;
                  });
    });
    for (int step = 1; step < threads; step *= 2)
        for (int i = 0; i + step < threads; i += 2 * step) {
            std::vector<Level>& first = solvers[i].levels;
            const std::vector<Level> second = std::move(solvers[i + step].levels);
            std::vector<Level> both;
            both.reserve(first.size() + second.size());
            std::merge(first.begin(), first.end(), second.begin(), second.end(),
                       std::back_inserter(both));
            first = std::move(both);
            untimed.poll(Int(first.size()));
        }
    std::fill_n(level_of, graph.nodes, -1);
    result.breakpoints = number_levels(store, levels, level_of, threads, untimed);
    for (Node v = 0; v < graph.nodes; ++v)
        if (ranks[v] == kAlways) level_of[v] = Node(result.breakpoints.size());
    if (loans && flows && result.complete) {
        const auto denominator = [&](Node v) {
            return result.breakpoints[level_of[v]].denominator;
        };
        loans->scale_single_members(denominator, untimed);
    }
    return result;
}

}  // namespace submin
