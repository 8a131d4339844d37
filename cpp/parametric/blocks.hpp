// A parametric cut problem, and its division into blocks that are problems of their own.
#pragma once

#include "base/threads.hpp"
#include "maxflow/wave_flow.hpp"
#include "parametric/fraction.hpp"

namespace submin {

// Minimize the sum over S of cost + lambda * weight, plus the capacity that leaves S.
struct ParametricGraph {
    Node nodes;
    std::uint32_t edges;
    const Int *cost, *weight;
    const Node* ends;
    Numbers forward, backward;
    const Int* start;  // null, or a flow to begin near, on the plain edges
    int most_rounds;   // of the tables in one block, before the exact finish takes over
    // The edges after these are the tables' loans, whose capacities change as blocks are solved.
    std::uint32_t plain_edges = edges;
};

// The flow on edge e is quotient[e] + remainder / (the denominator of its level). The remainder's
// upper 64 bits are in `high`, which may be null if the weights add up to less than 2^63.
// Everything starts at zero, and is null if no flow is wanted.
struct EdgeFlows {
    Int *quotient = nullptr, *low = nullptr, *high = nullptr;
    std::uint32_t edges = 0;  // the plain ones

    explicit operator bool() const { return quotient; }
    void set(std::uint32_t e, Int units, Wide remainder = 0) const {
        if (e >= edges) return;
        quotient[e] = units;
        if (remainder) low[e] = Int(remainder);
        if (remainder >> 64) high[e] = Int(remainder >> 64);
    }
};

struct Member {
    Wide cost;  // includes the edges that lead out of the block, which are saturated
    Int weight;
    Node id;
};

// A block owns one range of positions in both of two stores, and lives in one of them. Its parts
// divide that range in the other store, so blocks are compact and threads share no memory.
struct Block {
    Node first_member, members;
    std::uint32_t first_link, links;
    std::uint8_t store;
    std::uint8_t rank = 0;  // in the split that made it
};

class BlockStore {
  public:
    BlockStore(const ParametricGraph& graph, int threads, Interrupt& interrupt) {
        for (int i : {0, 1}) {
            members_[i] = Buffer<Member>(graph.nodes);
            links_[i] = Buffer<Link>(graph.edges);
        }
        whole_.members = graph.nodes;
        in_parallel(threads, 2, interrupt, [&](int, Int job, Interrupt& own) {
            if (job == 0)
                fill_links(graph, own);
            else
                fill_members(graph, own);
        });
    }
    Block whole() const { return whole_; }
    Member* members(const Block& b) const { return &members_[b.store][b.first_member]; }
    Link* links(const Block& b) const { return &links_[b.store][b.first_link]; }

    // The lambda at which the whole block is worth as much as none of it. Needs some weight.
    Fraction root(const Block& block) const {
        Wide cost = 0, weight = 0;
        const Member* member = members(block);
        for (Node v = 0; v < block.members; ++v) {
            cost += member[v].cost;
            weight += member[v].weight;
        }
        return Fraction::reduced(-cost, weight);
    }

  private:
    void fill_members(const ParametricGraph& graph, Interrupt& interrupt) {
        Member* const member = members_[0].data();
        interrupt.each(graph.nodes,
                       [&](Node v) { member[v] = {graph.cost[v], graph.weight[v], v}; });
    }

    void fill_links(const ParametricGraph& graph, Interrupt& interrupt) {
        Link* link = links_[0].data();
        interrupt.each(graph.edges, [&](std::uint32_t e) {
            const Node u = graph.ends[2 * std::size_t(e)], v = graph.ends[2 * std::size_t(e) + 1];
            if (e >= graph.plain_edges)
                *link++ = {u, v, e, 0};
            else if (u != v && (graph.forward[e] || graph.backward[e]))
                *link++ = {u, v, e, graph.start ? float(graph.start[e]) : 0};
        });
        whole_.links = std::uint32_t(link - links_[0].data());
    }

    Buffer<Member> members_[2];
    Buffer<Link> links_[2];
    Block whole_{};
};

// Rem's union with splicing. A node's parent never comes after it.
inline void unite(Node* parent, Node u, Node v) {
    while (parent[u] != parent[v]) {
        if (parent[u] < parent[v]) std::swap(u, v);
        const Node old = std::exchange(parent[u], parent[v]);
        if (old == u) return;
        u = old;
    }
}

// Divides blocks. Each thread has its own.
class Splitter {
  public:
    Splitter(const ParametricGraph& graph, const BlockStore& store, EdgeFlows flows)
        : graph_(graph), store_(store), flows_(flows) {}

    // Cuts the links between members of different rank, and returns the connected parts. The block
    // itself is not touched, so it is still good if the interrupt throws.
    const std::vector<Block>& split(const Block& block, const std::uint8_t* rank,
                                    Interrupt& interrupt) {
        return split(block, rank, [rank](Node u, Node v) { return rank[u] - rank[v]; }, interrupt);
    }

    // The same for the links whose order(u, v) is not 0. It is positive if u is the higher.
    template <class Order>
    const std::vector<Block>& split(const Block& block, const std::uint8_t* rank, Order order,
                                    Interrupt& interrupt) {
        const Member* member = store_.members(block);
        const Link* link = store_.links(block);
        if (part_.size() < std::size_t(block.members)) {
            part_.resize(block.members);
            position_.resize(block.members);
        }
        std::iota(part_.begin(), part_.begin() + block.members, 0);
        std::fill_n(position_.begin(), block.members, 0);
        interrupt.each(block.links, [&](std::uint32_t e) {
            const Link l = link[e];
            if (!order(l.u, l.v)) {
                ++position_[l.u];
                unite(part_.data(), l.u, l.v);
            }
        });

        parts_.clear();
        for (Node v = 0; v < block.members; ++v) {
            if (part_[v] == v) {
                part_[v] = Node(parts_.size());
                parts_.push_back({0, 0, 0, 0, std::uint8_t(!block.store), rank[v]});
            } else {
                part_[v] = part_[part_[v]];
            }
            Block& part = parts_[part_[v]];
            part.links += position_[v];
            position_[v] = part.members++;
        }
        Node next_member = block.first_member;
        std::uint32_t next_link = block.first_link;
        for (Block& part : parts_) {
            part.first_member = next_member;
            next_member += part.members;
            part.first_link = next_link;
            next_link += std::exchange(part.links, 0);
        }

        const auto copy = [&](Node v) -> Member& {
            return store_.members(parts_[part_[v]])[position_[v]];
        };
        interrupt.each(block.members, [&](Node v) { copy(v) = member[v]; });
        interrupt.each(block.links, [&](std::uint32_t e) {
            const Link l = link[e];
            if (!order(l.u, l.v)) {
                Block& part = parts_[part_[l.u]];
                store_.links(part)[part.links++] = {position_[l.u], position_[l.v], l.id, l.flow};
                return;
            }
            // The link is saturated away from its higher end, and that flow moves into the costs.
            const Int flow = order(l.u, l.v) > 0 ? graph_.forward[l.id] : -graph_.backward[l.id];
            copy(l.u).cost += flow;
            copy(l.v).cost -= flow;
            if (flows_) flows_.set(l.id, flow);
        });
        return parts_;
    }

  private:
    const ParametricGraph& graph_;
    const BlockStore& store_;
    EdgeFlows flows_;
    std::vector<Node> part_;      // the union-find forest, then each member's part
    std::vector<Node> position_;  // how many links start at a member, then its place in its part
    std::vector<Block> parts_;
};

}  // namespace submin
