// How a network is solved: which engine runs, when it hands its flow to another, and where to
// smooth. Every choice here is a matter of speed alone.
#pragma once

#include "maxflow/pseudoflow.hpp"
#include "maxflow/slabs.hpp"
#include "maxflow/thin_graphs.hpp"
#include "network/edge_smoothing.hpp"
#include "network/network.hpp"

namespace submin {

// The quick way is to call solve and the network's refresh in turns, and then finish. Any other
// order is right too, and so is going on after an interrupt.
class Strategy {
  public:
    virtual ~Strategy() = default;
    virtual Network& network() = 0;
    // One maximum flow, on the edges and the terms' inner graphs.
    virtual void solve(Interrupt& interrupt) = 0;
    // Marks the smallest or the largest minimizer.
    virtual void finish(bool maximal, bool* mask, Interrupt& interrupt) = 0;
};

template <class Layout, class Cap>
class StrategyOn final : public Strategy {
  public:
    StrategyOn(const Blueprint& blueprint, const Incidence& terms, Layout layout,
               Interrupt& interrupt)
        : blueprint_(blueprint),
          terms_(terms),
          network_(blueprint, terms, std::move(layout), interrupt) {
        const bool is_cold_graph = blueprint.head_start && !terms.count() && !blueprint.is_warm();
        if (is_cold_graph && balanced_nodes() > 0.95 * blueprint.nodes) next_ = Engine::kPseudoflow;
        bool smoothed = false;
        if constexpr (!Layout::kSharesArcs && sizeof(Cap) <= sizeof(Int))
            smoothed = is_cold_graph && smooth_edges(blueprint, flow_.excess.data(), interrupt);
        flow_.work.smoothings += smoothed;
        // Points from an earlier solve may need only the exact finish, and no inner graphs.
        bool may_skip_rounds = blueprint.head_start;
        for (const auto& batch : blueprint.terms) may_skip_rounds &= batch->is_warm();
        // Wide terms lend in `solve`, which is timed.
        needs_rounds_ = terms.count() && !may_skip_rounds;
        network_.place(smoothed, needs_rounds_ && terms.widest() <= kNarrow, interrupt);
        if constexpr (Layout::kSharesArcs)
            if (is_cold_graph) smooth(flow_, blueprint.threads, interrupt);
    }

    Network& network() override { return network_; }

    void solve(Interrupt& interrupt) override {
        if (network_.cut_state() == CutState::kExact) return;
        if (!std::exchange(needs_rounds_, false) && try_without_rounds(interrupt)) return;
        network_.begin_rounds(interrupt);
        if constexpr (Layout::kSharesArcs)
            if (next_ == Engine::kSlabs && terms_.count()) smooth_with_terms(interrupt);
        maximize_flow(interrupt);
    }

    void finish(bool maximal, bool* mask, Interrupt& interrupt) override {
        if (network_.cut_state() == CutState::kExact && !maximal) return network_.source_side(mask);
        maximize_flow(interrupt);
        network_.find_minimizer(maximal, mask, false, interrupt);
    }

  private:
    enum class Engine {
        kPseudoflow,  // for a first flow that has far to go
        kSlabs,       // for any other first flow: forests, on several threads if it is a large grid
        kForests,     // for the later flows
        kSweeps,  // for all flows through a long chain of terms, once forests have failed at one
    };
    static constexpr Int kBudget = 12;  // per arc; ordinary images and closures use a third of this

    const Blueprint& blueprint_;
    const Incidence& terms_;
    NetworkOn<Layout, Cap> network_;
    MaxFlow<Layout, Cap>& flow_ = network_.flow;
    Engine next_ = Engine::kSlabs;
    bool needs_rounds_ = false;  // the terms have no points from an earlier solve

    Int balanced_nodes() const {
        return std::count(flow_.excess.data(), flow_.excess.data() + blueprint_.nodes, Cap(0));
    }

    // After a small change the exact finish alone is quicker than building the inner graphs. Not
    // so if most nodes are balanced, for then its searches go far. Returns whether it is done.
    bool try_without_rounds(Interrupt& interrupt) {
        if (!terms_.count() || network_.arc_state() == ArcState::kLent) return false;
        if (!blueprint_.head_start || balanced_nodes() > blueprint_.nodes / 2) return false;
        if (!blueprint_.edges.empty()) maximize_flow(interrupt);
        const Buffer<bool> mask(blueprint_.nodes);
        return network_.find_minimizer(false, mask.data(), true, interrupt);
    }

    // Smoothing gives every term flow to claim, and so a refresh. That pays only where the terms
    // are narrow, and the signs so mixed that the first flow would reach most of them anyway.
    void smooth_with_terms(Interrupt& interrupt) {
        if (!blueprint_.head_start || blueprint_.is_warm() || terms_.widest() > kNarrow) return;
        if (blueprint_.nodes < kFewestSmoothed || share_of_opposite_neighbours(flow_) < 0.25)
            return;
        const Int smoothings = flow_.work.smoothings;
        flow_.mark_all_moved();
        smooth(flow_, blueprint_.threads, interrupt);
        network_.refresh(interrupt);
        if (flow_.work.smoothings > smoothings && has_far_to_go()) next_ = Engine::kPseudoflow;
    }

    // From a sample, after smoothing: much of both signs is left, and hardly an arc is full.
    bool has_far_to_go() {
        double excess = 0, deficit = 0, arcs = 0, full = 0;
        for (Node v = 0; v < blueprint_.nodes; v += 61) {
            (flow_.excess[v] > 0 ? excess : deficit) += magnitude(double(flow_.excess[v]));
            for (Slot j = flow_.graph.first(v); j < flow_.graph.last(v); ++j) {
                if (!flow_.template inward<1>(v, j)) continue;
                ++arcs;
                full += !flow_.template outward<1>(v, j);
            }
        }
        return full < 0.01 * arcs && 3 * std::min(excess, deficit) > std::max(excess, deficit);
    }

    // Forests are the faster way until they spend their time being repaired.
    void maximize_flow(Interrupt& interrupt) {
        network_.maximize_flow([&](const std::vector<Node>* changed) {
            const Engine engine = std::exchange(next_, Engine::kForests);
            if (engine != Engine::kPseudoflow && engine != Engine::kSweeps) {
                if (grow_forests(engine, changed, interrupt)) return;
                ++flow_.work.engine_switches;
            }
            if (engine == Engine::kSweeps || (terms_.count() && is_thin(flow_.graph, interrupt))) {
                sweep(flow_, interrupt);
                if (grow_forests(Engine::kForests, nullptr, interrupt)) {
                    next_ = Engine::kSweeps;
                    return;
                }
            }
            ++flow_.work.pseudoflow_runs;
            Pseudoflow(flow_).run(interrupt);
            flow_.solve(interrupt);  // moves nothing, but grows the forests that mark the cut
        });
    }

    // Returns false if the budget runs out.
    bool grow_forests(Engine engine, const std::vector<Node>* changed, Interrupt& interrupt) {
        const Int budget = kBudget * Int(flow_.graph.arcs());
        if (changed) {
            ++flow_.work.restarts;
            return flow_.restart(*changed, interrupt, budget);
        }
        ++flow_.work.forest_runs;
        if (engine == Engine::kSlabs)
            if constexpr (Layout::kSharesArcs)
                return solve_in_slabs(flow_, blueprint_.threads, interrupt, budget);
        return flow_.solve(interrupt, budget);
    }
};

}  // namespace submin
