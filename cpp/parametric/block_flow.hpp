// The minimum cut of one block at one lambda, in integers scaled by lambda's denominator.
#pragma once

#include "parametric/block_tables.hpp"

namespace submin {

template <class Cap>
class BlockFlow {
  public:
    BlockFlow(const ParametricGraph& graph, const BlockStore& store, Loans* loans, Pieces& pieces)
        : graph_(graph), store_(store), loans_(loans), pieces_(pieces) {}

    // Marks the smallest minimizer in `inside`, and returns its size. Next comes `save` or `close`.
    Node solve(const Block& block, const Fraction& lambda, std::uint8_t* inside,
               Interrupt& interrupt) {
        const Node count = solve_links(block, lambda, inside, interrupt);
        if constexpr (kTakesTables) {
            if (loans_ && 0 < count && count < block.members) {
                tables(block).close_gap(inside, interrupt);
                return Node(std::count(inside, inside + block.members, 1));
            }
        }
        return count;
    }

    // The same, for a block without tables.
    Node solve_links(const Block& block, const Fraction& lambda, std::uint8_t* inside,
                     Interrupt& interrupt) {
        reserve(block);
        load(block, lambda, interrupt);
        return flow_->solve(block.members, store_.links(block), block.links, inside, interrupt);
    }

    // The block is a level, and the flow proves it.
    void close(const Block& block, EdgeFlows flows, Interrupt& interrupt) {
        if constexpr (kTakesTables)
            if (loans_) tables(block).close(bool(flows), interrupt);
        if (flows) write_flows(block, flows);
    }

    // Leaves the flow in the links and the tables, for the block's parts to start from.
    void save(const Block& block, const std::uint8_t* inside, Interrupt& interrupt) {
        if constexpr (kTakesTables)
            if (loans_) tables(block).split(inside, interrupt);
        Link* link = store_.links(block);
        const double unit = 1 / to_double(scale_);
        interrupt.each(block.links, [&](std::uint32_t e) {
            link[e].flow = float(to_double(scaled_flow(link[e], e)) * unit);
        });
    }

    void write_flows(const Block& block, EdgeFlows flows) const {
        const Link* link = store_.links(block);
        for (std::uint32_t e = 0; e < block.links && link[e].id < flows.edges; ++e) {
            const auto [units, remainder] = divide(scaled_flow(link[e], e), scale_);
            flows.set(link[e].id, Int(units), remainder);
        }
    }

  private:
    static constexpr bool kTakesTables = sizeof(Cap) <= sizeof(Int);

    BlockTables<Cap> tables(const Block& block) {
        return {*loans_, pieces_, *flow_, relent_, block, store_, Int(scale_)};
    }

    Cap scaled_flow(const Link& link, std::uint32_t e) const {
        return Cap(graph_.forward[link.id]) * scale_ - flow_->residual[2 * e];
    }

    void reserve(const Block& block) {
        if (block.members <= max_members_ && block.links <= max_links_) return;
        // Doubling keeps a run of ever larger blocks from allocating each time.
        const Block whole = store_.whole();
        max_members_ = Node(std::clamp<Int>(2 * Int(block.members), max_members_, whole.members));
        max_links_ = std::clamp(2 * block.links, max_links_, whole.links);
        flow_.emplace(max_members_, max_links_);
        if (loans_) relent_ = Buffer<Cap>(max_links_);
    }

    void load(const Block& block, const Fraction& lambda, Interrupt& interrupt) {
        const ParametricGraph graph = graph_;
        const Member* member = store_.members(block);
        const Link* link = store_.links(block);
        const Cap scale = scale_ = Cap(lambda.denominator), shift = Cap(lambda.numerator);
        const double real_scale = to_double(scale);
        Cap *excess = flow_->excess.data(), *residual = flow_->residual.data();
        for (Node v = 0; v < block.members; ++v)
            excess[v] = -(Cap(member[v].cost) * scale + shift * Cap(member[v].weight));
        interrupt.each(block.links, [&](std::uint32_t e) {
            const Link l = link[e];
            const Int forward = graph.forward[l.id], backward = graph.backward[l.id];
            const Cap most = Cap(forward) * scale, least = -Cap(backward) * scale;
            const Cap flow = std::max(least, std::min(most, Cap(l.flow * real_scale)));
            residual[2 * e] = most - flow;
            residual[2 * e + 1] = flow - least;
            excess[l.u] -= flow;
            excess[l.v] += flow;
        });
    }

    const ParametricGraph& graph_;
    const BlockStore& store_;
    Loans* loans_;  // null if there are no tables
    Pieces& pieces_;
    std::optional<WaveFlow<Cap>> flow_;
    Buffer<Cap> relent_;
    Node max_members_ = -1;
    std::uint32_t max_links_ = 0;
    Cap scale_ = 1;
};

}  // namespace submin
