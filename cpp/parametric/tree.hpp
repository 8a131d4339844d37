// All levels of a block that is a tree or a forest, by dynamic programming in n log n time
// (Kolmogorov, Pock and Rolinek 2016), in exact fractions.
//
// If a member's threshold is x, its subtree sends its parent a flow that falls as x grows, and is
// piecewise linear. The link's capacities clip that flow, at two new knots. Going up, the knots
// between those two pass to the parent. Going down, a member takes its parent's threshold, clamped
// between its own two knots.
#pragma once

#include "parametric/blocks.hpp"
#include "parametric/knots.hpp"

namespace submin {

class TreeSolver {
  public:
    TreeSolver(const ParametricGraph& graph, const BlockStore& store, EdgeFlows flows)
        : graph_(graph), store_(store), flows_(flows) {}

    // Calls found(threshold, part) for each connected level, unless the block has a cycle, a loan
    // or a member without weight, or is bushy. `load` and `weight` bound each member's, as in
    // Magnitudes. If the interrupt throws, nothing has been written.
    template <class Found>
    bool solve(const Block& block, double load, double weight, Interrupt& interrupt,
               Found&& found) {
        const double total = weight * block.members;
        if (block.links >= std::uint32_t(block.members)) return false;
        if (total >= 0x1p62 || total * load * block.members >= 0x1p123) return false;
        if (!peel(block, interrupt) || is_bushy(block)) return false;
        go_up(block, interrupt);
        go_down(block, interrupt);
        if (flows_) write_flows(block);
        Node next = block.first_member;
        for (Part& part : parts_) {
            part.block.first_member = next;
            next += std::exchange(part.block.members, 0);
        }
        const Member* member = store_.members(block);
        for (Node v = 0; v < block.members; ++v) {
            Block& part = parts_[vertices_[v].part].block;
            store_.members(part)[part.members++] = member[v];
        }
        for (const Part& part : parts_) found(part.threshold, part.block);
        return true;
    }

  private:
    // Until a member is peeled, `parent` and `link` are the exclusive or of all that it still has.
    // A root keeps degree 0, and the others end with -1.
    struct Vertex {
        Node degree, parent;
        std::uint32_t link;
        Node part;
    };
    // What the children add to a member's cost if its threshold is below all knots, or above them.
    struct Children {
        Wide low = 0, high = 0;
        Knots::Queue knots;
    };
    struct Part {
        Fraction threshold;
        Block block;
    };
    struct Capacities {
        Int up, down;  // to the parent, and from it
    };

    // Orders the members so that each comes before its parent.
    bool peel(const Block& block, Interrupt& interrupt) {
        const Member* member = store_.members(block);
        const Link* link = store_.links(block);
        for (Node v = 0; v < block.members; ++v)
            if (!member[v].weight) return false;
        for (std::uint32_t e = 0; e < block.links; ++e)
            if (link[e].id >= graph_.plain_edges) return false;
        const auto toggle = [&](Node v, Node other, std::uint32_t e, Node step) {
            vertices_[v].degree += step;
            vertices_[v].parent ^= other;
            vertices_[v].link ^= e;
        };
        vertices_.assign(block.members, {});
        interrupt.each(block.links, [&](std::uint32_t e) {
            toggle(link[e].u, link[e].v, e, 1);
            toggle(link[e].v, link[e].u, e, 1);
        });
        order_.clear();
        order_.reserve(block.members);
        interrupt.each(block.members, [&](Node first) {
            for (Node v = first; v <= first && vertices_[v].degree == 1; v = vertices_[v].parent) {
                interrupt.poll();
                order_.push_back(v);
                vertices_[v].degree = -1;
                toggle(vertices_[v].parent, v, vertices_[v].link, -1);
            }
        });
        for (Node v = 0; v < block.members; ++v)
            if (!vertices_[v].degree) order_.push_back(v);
        return Node(order_.size()) == block.members;
    }

    // In a large and shallow tree flows do not have far to go, and the heaps would not fit in a
    // cache. So flows split it first. `part` holds each member's height.
    bool is_bushy(const Block& block) {
        constexpr Node kFitsInCache = 2048, kShallow = 8;
        if (block.members <= kFitsInCache) return false;
        for (const Node v : order_) {
            const Vertex& own = vertices_[v];
            if (own.part > kShallow) return false;
            Node& above = vertices_[own.parent].part;
            if (own.degree) above = std::max(above, own.part + 1);
        }
        return true;
    }

    Capacities capacities(const Block& block, Node v) const {
        if (!vertices_[v].degree) return {0, 0};
        const Link& link = store_.links(block)[vertices_[v].link];
        const Int forward = graph_.forward[link.id], backward = graph_.backward[link.id];
        return link.u == v ? Capacities{forward, backward} : Capacities{backward, forward};
    }

    // The i-th member in the order gets the knots 2i and 2i + 1.
    void go_up(const Block& block, Interrupt& interrupt) {
        const Member* member = store_.members(block);
        children_.assign(block.members, {});
        knots_.clear(block.members);
        interrupt.each(block.members, [&](Node i) {
            const Node v = order_[i];
            const auto [up, down] = capacities(block, v);
            Children& own = children_[v];
            const Knots::Line left{member[v].cost + own.low + up, member[v].weight};
            const Knots::Line right{member[v].cost + own.high - down, member[v].weight};
            if (!vertices_[v].degree) return knots_.find_zero(own.knots, left, interrupt);
            knots_.clip(own.knots, left, right, interrupt);
            Children& parent = children_[vertices_[v].parent];
            parent.low -= up;
            parent.high += down;
            knots_.merge(parent.knots, own.knots);
        });
    }

    // Leaves in `low` the flow to the parent, for a member that is on another level.
    void go_down(const Block& block, Interrupt& interrupt) {
        parts_.clear();
        parts_.reserve(block.members);
        interrupt.each(block.members, [&](Node back) {
            const Node i = block.members - 1 - back, v = order_[i];
            Vertex& own = vertices_[v];
            const Knots::Line low = knots_.line(2 * i), high = knots_.line(2 * i + 1);
            bool is_above = true;
            if (own.degree) {
                own.part = vertices_[own.parent].part;
                const Fraction& x = parts_[own.part].threshold;
                is_above = low.at(x.numerator, Int(x.denominator)) < 0;
                if (!is_above && high.at(x.numerator, Int(x.denominator)) <= 0) {
                    ++parts_[own.part].block.members;
                    return;
                }
                if (flows_)
                    children_[v].low =
                        is_above ? capacities(block, v).up : -capacities(block, v).down;
            }
            const Knots::Line line = is_above ? low : high;
            own.part = Node(parts_.size());
            parts_.push_back({Fraction::reduced(-line.offset, line.slope),
                              {0, 1, 0, 0, std::uint8_t(!block.store)}});
        });
    }

    // Inside a level, a member passes up all that it does not use. `high` adds up what it is sent,
    // times its level's denominator.
    void write_flows(const Block& block) {
        const Member* member = store_.members(block);
        for (Children& each : children_) each.high = 0;
        for (const Node v : order_) {
            const Vertex& own = vertices_[v];
            if (!own.degree) continue;
            const Link& link = store_.links(block)[own.link];
            const Node above = vertices_[own.parent].part;
            const auto [numerator, denominator] = parts_[above].threshold;
            Wide flow = children_[v].low * denominator;
            if (own.part == above)
                flow =
                    children_[v].high - member[v].cost * denominator - member[v].weight * numerator;
            children_[own.parent].high += flow;
            const auto [units, remainder] = divide(link.u == v ? flow : -flow, denominator);
            flows_.set(link.id, Int(units), remainder);
        }
    }

    const ParametricGraph& graph_;
    const BlockStore& store_;
    EdgeFlows flows_;
    Vector<Vertex> vertices_;
    Vector<Node> order_;
    Vector<Children> children_;
    Vector<Part> parts_;
    Knots knots_;
};

}  // namespace submin
