// One step of the recursion over lambda: cuts a block, in the narrowest integers that hold it.
#pragma once

#include "parametric/block_flow.hpp"
#include "parametric/rounded_roots.hpp"
#include "parametric/tree.hpp"

namespace submin {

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
               Interrupt& interrupt) {
        const Member* member = store.members(block);
        const Link* link = store.links(block);
        const Buffer<double> around(block.members);
        interrupt.each(block.links, [&](std::uint32_t e) {
            const Link l = link[e];
            const double both = double(graph.forward[l.id]) + double(graph.backward[l.id]);
            around[l.u] += both;
            around[l.v] += both;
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
    // `loans` is null if there are no tables, and `roots` if they are exact fractions.
    BlockSolver(const ParametricGraph& graph, const BlockStore& store, Magnitudes magnitudes,
                EdgeFlows flows, Loans* loans, RoundedRoots* roots)
        : graph_(graph),
          store_(store),
          magnitudes_(magnitudes),
          flows_(flows),
          has_tables_(loans),
          roots_(roots),
          splitter_(graph, store, flows),
          trees_(graph, store, flows),
          narrow_(graph, store, loans, pieces_),
          plain_(graph, store, loans, pieces_),
          wide_(graph, store, loans, pieces_) {}

    std::vector<Level> levels;

    // Finds that a block is a level, or all levels of a tree, or adds its parts to `open`.
    void refine(const Block& block, std::vector<Block>& open, Interrupt& interrupt) {
        interrupt.poll(Int(block.members) + block.links);
        const auto add = [&](const Fraction& x, const Block& part) {
            levels.emplace_back(x, part);
        };
        if (!roots_ && trees_.solve(block, magnitudes_.load, magnitudes_.weight, interrupt, add))
            return;
        if (roots_ && !roots_->asks()) roots_->price(block, slopes_);
        const Fraction root = roots_ ? roots_->key(block) : store_.root(block);
        if (block.members == 1) {
            levels.emplace_back(root, block);
            return;
        }
        const auto splits = [&](Node inside) { return 0 < inside && inside < block.members; };
        // Any lambda that cuts the block is progress. A whole number may spare us 128 bits, and
        // spares tables the rounding of their loans.
        const bool prefers_whole =
            has_tables_ && block.members > kFewMembers && root.denominator > 1;
        if (!roots_ && (prefers_whole || !magnitudes_.fit<Int>(root))) {
            const Fraction near{divide(root.numerator, root.denominator).first, 1};
            Node inside = 0;
            if (magnitudes_.fit<Int>(near))
                with_flow(block, near, interrupt, [&](auto& flow) {
                    inside = flow.solve(block, near, rank(block), interrupt);
                    flow.save(block, rank(block), interrupt);
                });
            if (splits(inside)) return open_parts(block, open, interrupt);
        }
        const Fraction lambda = roots_ ? Fraction{1, 1} : root;
        if (has_tables_ && !magnitudes_.fit<Int>(lambda)) throw TooWide{};
        with_flow(block, lambda, interrupt, [&](auto& flow) {
            const Node inside = flow.solve(block, lambda, rank(block), interrupt);
            if (splits(inside) && (!roots_ || roots_->has_room(block))) {
                flow.save(block, rank(block), interrupt);
                open_parts(block, open, interrupt);
            } else {
                flow.close(block, flows_, interrupt);
                levels.emplace_back(root, block);
            }
        });
    }

    // Finds the members without weight that are inside for every lambda (`high`) or for none,
    // by a flow in which all other members are held on the opposite side. Gives them the rank
    // kAlways or kNever. Only the members of rank kFinite take part.
    void find_infinite(bool high, std::vector<std::uint8_t>& ranks, Interrupt& interrupt) {
        const Block whole = store_.whole();
        const Member* member = store_.members(whole);
        const Link* link = store_.links(whole);
        interrupt.poll(whole.links);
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
        with_flow(free, Fraction{}, interrupt, [&](auto& flow) {
            flow.solve_links(free, Fraction{}, rank(free), interrupt);
            // Links that do not end up inside the infinite level get another flow later.
            if (flows_) flow.write_flows(free, flows_);
        });
        for (Node v = 0; v < free.members; ++v)
            if (rank_[v] == high) ranks[free_member[v].id] = high ? kAlways : kNever;
    }

  private:
    static constexpr Node kFewMembers = 300;

    std::uint8_t* rank(const Block& block) {
        if (rank_.size() < std::size_t(block.members)) rank_.resize(block.members);
        return rank_.data();
    }

    void open_parts(const Block& block, std::vector<Block>& open, Interrupt& interrupt) {
        const std::vector<Block>& parts = splitter_.split(block, rank_.data(), interrupt);
        if (roots_) roots_->divide(block, parts);
        for (const Block& part : parts) {
            if (part.members > 1 || roots_)
                open.push_back(part);
            else
                levels.emplace_back(store_.root(part), part);
        }
    }

    template <class Use>
    void with_flow(const Block& block, const Fraction& lambda, Interrupt& interrupt, Use&& use) {
        if (magnitudes_.fit<std::int32_t>(lambda)) return use(narrow_);
        if (magnitudes_.fit<Int>(lambda)) return use(plain_);
        if (magnitudes_.fit<Wide>(lambda)) return use(wide_);
        if (Magnitudes(graph_, store_, block, interrupt).fit<Wide>(lambda)) return use(wide_);
        throw TooWide{};
    }

    const ParametricGraph& graph_;
    const BlockStore& store_;
    Magnitudes magnitudes_;
    EdgeFlows flows_;
    bool has_tables_;
    RoundedRoots* roots_;
    std::vector<double> slopes_;
    Splitter splitter_;
    TreeSolver trees_;
    Pieces pieces_;
    BlockFlow<std::int32_t> narrow_;
    BlockFlow<Int> plain_;
    BlockFlow<Wide> wide_;
    std::vector<std::uint8_t> rank_;
};

}  // namespace submin
