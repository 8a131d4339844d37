// A network and its strategy, on the best layout and the narrowest capacity type that cannot
// overflow. When the costs outgrow that type, it moves the flow into a wider one.
#pragma once

#include "network/sizing.hpp"
#include "network/strategy.hpp"

namespace submin {

class FittedNetwork {
  public:
    // If `timed` runs out, wide terms make do with first points that cost nothing.
    FittedNetwork(Blueprint& blueprint, Interrupt& interrupt, Interrupt timed)
        : blueprint_(blueprint),
          pairs_(count_pairs(blueprint)),
          terms_(blueprint.terms, blueprint.nodes, interrupt),
          loads_(greatest_loads(blueprint, terms_, interrupt)) {
        for (const auto& batch : blueprint.terms) {
            try {
                batch->begin(terms_.widest() > kNarrow ? timed : interrupt);
            } catch (const OutOfTime&) {
            }
        }
        build(bits_for(loads_.node), interrupt);
    }

    // A change of costs may replace these two.
    Strategy& strategy() { return *strategy_; }
    Network& network() { return strategy_->network(); }
    bool is_stencil() const { return is_stencil_; }
    int capacity_bits() const { return bits_; }
    int arc_bits() const { return arc_bits_; }

    // Adds to the costs. If it throws, they are as they were.
    void change_costs(const Costs& change, Interrupt& interrupt) {
        if (!changes_.data()) {
            Buffer<Int> changes(blueprint_.nodes);
            blueprint_.costs.push_back({std::size_t(blueprint_.nodes), nullptr, changes.data()});
            changes_ = std::move(changes);
        }
        const int bits = bits_for(loads_.node + greatest_change_after(change));
        if (bits > bits_) widen(bits, interrupt);
        network().change_costs(change);
        for (std::size_t i = 0; i < change.count; ++i)
            changes_[change.node(i)] += change.amounts[i];
    }

  private:
    Blueprint& blueprint_;
    const double pairs_;
    const Incidence terms_;
    const Loads loads_;    // before any change; with its |change| added, a node's fits in bits_
    Buffer<Int> changes_;  // each node's sum of them, and the last of the blueprint's costs
    std::unique_ptr<Strategy> strategy_;
    bool is_stencil_ = false;
    int bits_ = 0, arc_bits_ = 0;

    static int bits_for(double load) { return load < 0x1p30 ? 32 : load < 0x1p61 ? 64 : 128; }

    // A node may be named more than once, so this makes the change and takes it back.
    double greatest_change_after(const Costs& change) {
        double greatest = 0;
        std::size_t made = 0;
        for (; made < change.count; ++made) {
            if (made + 16 < change.count) __builtin_prefetch(&changes_[change.node(made + 16)]);
            Int& sum = changes_[change.node(made)];
            if (!fits_int(Wide(sum) + change.amounts[made])) break;
            sum += change.amounts[made];
            greatest = std::max(greatest, magnitude(double(sum)));
        }
        for (std::size_t i = made; i--;) changes_[change.node(i)] -= change.amounts[i];
        if (made < change.count)
            throw std::overflow_error("the changes to one cost add up to more than 64 bits");
        return greatest;
    }

    // The flow and the terms' points carry over, but not the forests.
    void widen(int bits, Interrupt& interrupt) {
        network().write_duals(interrupt);
        for (Edges& edges : blueprint_.edges) edges.start = edges.flow;
        const Work work = network().work();
        build(bits, interrupt);
        network().work() = work;
        ++network().work().widenings;
    }

    void build(int bits, Interrupt& interrupt) {
        const Node n = blueprint_.nodes;
        const auto offsets = bits < 128 ? find_offsets(blueprint_) : std::nullopt;
        // A stencil pays while at least a third of its arcs exist.
        if (offsets && double(offsets->size()) * n <= 3 * pairs_) {
            if (offsets->size() == 2) return build_on(Stencil<4>(n, *offsets), bits, interrupt);
            if (offsets->size() == 3) return build_on(Stencil<6>(n, *offsets), bits, interrupt);
            if (offsets->size() == 4) return build_on(Stencil<8>(n, *offsets), bits, interrupt);
            return build_on(Stencil<0>(n, *offsets), bits, interrupt);
        }
        const auto each_pair = [&](auto&& visit) {
            blueprint_.each_edge_pair(interrupt, visit);
            blueprint_.each_term_pair(interrupt, visit);
        };
        build_on(Adjacency(n, each_pair), bits, interrupt);
    }

    template <class Layout>
    void build_on(Layout layout, int bits, Interrupt& interrupt);
};

template <class Layout>
void FittedNetwork::build_on(Layout layout, int bits, Interrupt& interrupt) {
    const auto make = [&](auto excess, auto room) {
        strategy_ = std::make_unique<StrategyOn<Layout, decltype(excess), decltype(room)>>(
            blueprint_, terms_, std::move(layout), interrupt);
        arc_bits_ = 8 * sizeof(room);
    };
    // Arcs may take half the bits: on grids of small weights, and with infinite arcs elsewhere.
    const double arc = Layout::kSharesArcs ? loads_.shared_arc : loads_.edge;
    const bool are_narrow = !terms_.count() && arc < std::ldexp(1, bits / 2 - 1);
    const std::int32_t word = 0;
    if (bits == 32) {
        using Narrow = std::conditional_t<Layout::kSharesArcs, std::int16_t, std::int32_t>;
        are_narrow ? make(word, Narrow()) : make(word, word);
    } else if (bits == 64) {
        using Narrow = std::conditional_t<Layout::kFixedDegree == 0, std::int32_t, Int>;
        are_narrow ? make(Int(), Narrow()) : make(Int(), Int());
    } else if constexpr (!Layout::kSharesArcs) {
        make(Wide(), Wide());
    }
    is_stencil_ = Layout::kSharesArcs;
    bits_ = bits;
}

extern template void FittedNetwork::build_on(Stencil<4>, int, Interrupt&);
extern template void FittedNetwork::build_on(Stencil<6>, int, Interrupt&);
extern template void FittedNetwork::build_on(Stencil<8>, int, Interrupt&);
extern template void FittedNetwork::build_on(Stencil<0>, int, Interrupt&);
extern template void FittedNetwork::build_on(Adjacency, int, Interrupt&);

}  // namespace submin
