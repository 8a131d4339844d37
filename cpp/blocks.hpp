// A parametric cut problem, and its division into blocks that are problems of their own.
#pragma once

#include <numeric>

#include "fraction.hpp"

namespace submin {

// Minimize the sum over S of cost + lambda * weight, plus the capacity that leaves S.
struct ParametricGraph {
    struct Capacities {
        const Int* data;
        std::size_t stride;  // 0 if all edges share one value
        Int operator[](std::size_t e) const { return data[e * stride]; }
    };
    Node nodes;
    std::uint32_t edges;
    const Int *cost, *weight;
    const Node* ends;
    Capacities forward, backward;
};

// The flow on edge e is whole[e] + remainder / (the denominator of its level). The remainder's
// upper 64 bits are in `high`, which may be null if the weights add up to less than 2^63.
// Everything starts at zero, and is null if no flow is wanted.
struct EdgeFlows {
    Int *whole = nullptr, *low = nullptr, *high = nullptr;

    explicit operator bool() const { return whole; }
    void set(std::uint32_t e, Int units, Wide remainder = 0) const {
        whole[e] = units;
        if (remainder) low[e] = Int(remainder);
        if (remainder >> 64) high[e] = Int(remainder >> 64);
    }
};

struct Member {
    Wide cost;  // includes the edges that lead out of the block, which are saturated
    Int weight;
    Node id;
};

struct Link {
    Node u, v;  // positions among the block's members
    std::uint32_t id;
    float flow;  // only the next solve's starting point, so rounding does no harm
};

// A block owns one range of positions in both of two stores, and lives in one of them. Its parts
// divide that range in the other store, so blocks are compact and threads share no memory.
struct Block {
    Node first_member, members;
    std::uint32_t first_link, links;
    std::uint8_t store;
};

class BlockStore {
  public:
    explicit BlockStore(const ParametricGraph& graph) {
        for (int i : {0, 1}) {
            members_[i] = Buffer<Member>(graph.nodes);
            links_[i] = Buffer<Link>(graph.edges);
        }
        whole_.members = graph.nodes;
        for (Node v = 0; v < graph.nodes; ++v) members_[0][v] = {graph.cost[v], graph.weight[v], v};
        for (std::uint32_t e = 0; e < graph.edges; ++e) {
            const Node u = graph.ends[2 * std::size_t(e)], v = graph.ends[2 * std::size_t(e) + 1];
            if (u != v && (graph.forward[e] || graph.backward[e]))
                links_[0][whole_.links++] = {u, v, e, 0};
        }
    }
    Block whole() const { return whole_; }
    Member* members(const Block& b) const { return &members_[b.store][b.first_member]; }
    Link* links(const Block& b) const { return &links_[b.store][b.first_link]; }

    // The lambda at which the whole block is worth as much as none of it. Needs some weight.
    Fraction root(const Block& block) const {
        Wide cost = 0, weight = 0;
        const Member* member = members(block);
        for (Node v = 0; v < block.members; ++v) cost += member[v].cost, weight += member[v].weight;
        return Fraction::reduced(-cost, weight);
    }

  private:
    Buffer<Member> members_[2];
    Buffer<Link> links_[2];
    Block whole_{};
};

// Divides blocks. Each thread has its own.
class Splitter {
  public:
    Splitter(const ParametricGraph& graph, const BlockStore& store, EdgeFlows flows)
        : graph_(graph), store_(store), flows_(flows) {}

    // Saturates a link away from its higher end, and moves that flow into the costs.
    void saturate(Member* member, const Link& link, bool u_is_higher) const {
        const Int flow = u_is_higher ? graph_.forward[link.id] : -graph_.backward[link.id];
        member[link.u].cost += flow, member[link.v].cost -= flow;
        if (flows_) flows_.set(link.id, flow);
    }

    // Cuts the links between members of different rank, and returns the connected parts.
    const std::vector<Block>& split(const Block& block, const std::uint8_t* rank) {
        Member* member = store_.members(block);
        Link* link = store_.links(block);
        if (part_.size() < std::size_t(block.members))
            part_.resize(block.members), position_.resize(block.members);
        std::iota(part_.begin(), part_.begin() + block.members, 0);
        std::fill_n(position_.begin(), block.members, 0);
        std::uint32_t kept = 0;
        for (std::uint32_t e = 0; e < block.links; ++e) {
            const Link l = link[e];
            if (rank[l.u] != rank[l.v]) {
                saturate(member, l, rank[l.u] > rank[l.v]);
            } else {
                link[kept++] = l, ++position_[l.u];
                unite(l.u, l.v);
            }
        }

        parts_.clear();
        for (Node v = 0; v < block.members; ++v) {
            if (part_[v] == v) {
                part_[v] = Node(parts_.size());
                parts_.push_back({0, 0, 0, 0, std::uint8_t(!block.store)});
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
            part.first_member = next_member, next_member += part.members;
            part.first_link = next_link, next_link += std::exchange(part.links, 0);
        }

        for (Node v = 0; v < block.members; ++v)
            store_.members(parts_[part_[v]])[position_[v]] = member[v];
        for (std::uint32_t e = 0; e < kept; ++e) {
            const Link l = link[e];
            Block& part = parts_[part_[l.u]];
            store_.links(part)[part.links++] = {position_[l.u], position_[l.v], l.id, l.flow};
        }
        return parts_;
    }

  private:
    // Rem's union with splicing. A member's parent never comes after it.
    void unite(Node u, Node v) {
        while (part_[u] != part_[v]) {
            if (part_[u] < part_[v]) std::swap(u, v);
            const Node parent = std::exchange(part_[u], part_[v]);
            if (parent == u) return;
            u = parent;
        }
    }

    const ParametricGraph& graph_;
    const BlockStore& store_;
    EdgeFlows flows_;
    std::vector<Node> part_;      // the union-find forest, then each member's part
    std::vector<Node> position_;  // how many links start at a member, then its place in its part
    std::vector<Block> parts_;
};

}  // namespace submin
