// How a network is solved: which engine runs, when it hands its flow to another, and where to
// smooth. Every choice here is a matter of speed alone.
#pragma once

#include <cmath>

#include "maxflow/pseudoflow.hpp"
#include "maxflow/slabs.hpp"
#include "maxflow/thin_graphs.hpp"
#include "network/edge_smoothing.hpp"
#include "network/network.hpp"
#include "network/survey.hpp"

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

template <class Layout, class Cap, class Room>
class StrategyOn final : public Strategy {
  public:
    StrategyOn(const Blueprint& blueprint, const Incidence& terms, Layout layout,
               Interrupt& interrupt)
        : blueprint_(blueprint),
          terms_(terms),
          network_(blueprint, terms, std::move(layout), interrupt) {
        const bool is_cold_graph = blueprint.head_start && !terms.count() && !blueprint.is_warm();
        Smoothed kind = Smoothed::kNothing;
        if constexpr (!Layout::kSharesArcs && sizeof(Cap) <= sizeof(Int))
            if (is_cold_graph) kind = smooth_edges(blueprint, flow_.excess.data(), interrupt);
        if (kind == Smoothed::kTransport) {
            next_ = Engine::kPseudoflow;
            survey_.deficits_are_few = most_nodes_hold_excess();
        }
        const bool smoothed = kind != Smoothed::kNothing;
        flow_.work.smoothings += smoothed;
        // Points from an earlier solve may need only the exact finish, and no inner graphs.
        bool may_skip_rounds = blueprint.head_start;
        for (const auto& batch : blueprint.terms) may_skip_rounds &= batch->is_warm();
        // Wide terms lend in `solve`, which is timed.
        needs_rounds_ = terms.count() && !may_skip_rounds;
        network_.place(smoothed, needs_rounds_ && terms.widest() <= kNarrow, interrupt);
        if (!is_cold_graph || smoothed || blueprint.nodes < kFewestSurveyed) return;
        survey_ = survey(flow_);
        // Along a strip forests run out of budget, and what they leave slows pseudoflow down.
        if (survey_.is_seeded && survey_.is_two_way && !blueprint.has_one_weight_a_batch() &&
            !is_thin(flow_.graph, interrupt, std::size_t(std::sqrt(blueprint.nodes) / 2))) {
            next_ = Engine::kWideForests;
        } else if (survey_.is_seeded) {
            next_ = Engine::kPseudoflow;
            survey_.deficits_are_few = 1.25 * outlet<-1>(flow_) < outlet<1>(flow_);
        } else if (survey_.is_closure) {
            next_ = Engine::kPseudoflow;
        } else if constexpr (Layout::kSharesArcs) {
            smooth(flow_, blueprint.threads, interrupt);
        }
    }

    Network& network() override { return network_; }

    void solve(Interrupt& interrupt) override {
        if (network_.cut_state() == CutState::kExact) return;
        if (blueprint_.head_start && network_.finish_locally(interrupt)) return;
        if (!std::exchange(needs_rounds_, false) && try_without_rounds(interrupt)) return;
        network_.begin_rounds(interrupt);
        if constexpr (Layout::kSharesArcs)
            if (next_ == Engine::kSlabs && terms_.count()) smooth_with_terms(interrupt);
        maximize_flow(interrupt);
    }

    void finish(bool maximal, bool* mask, Interrupt& interrupt) override {
        if (network_.cut_state() != CutState::kExact)
            maximize_flow(interrupt);
        else if (!maximal)
            return network_.source_side(mask);
        network_.find_minimizer(maximal, mask, false, interrupt);
    }

  private:
    enum class Engine {
        kWideForests,  // for a first flow between a few seeds: forests that take wide arcs first
        kPseudoflow,   // for a first flow that has far to go, and no narrow arcs to meet at
        kSlabs,        // for any other first flow: forests, on several threads on a large grid
        kForests,      // for the later flows
        kSweeps,       // for all flows through a long chain, once forests have failed at one
    };
    // What forests may spend on each arc. Ordinary images and closures use less than half. Between
    // seeds they need next to nothing if the cut is far cheaper than its surroundings, and else are
    // slower than pseudoflow.
    static constexpr double kBudget = 4, kBudgetWithTerms = 8, kBudgetOfRestart = 12,
                            kBudgetWithSeeds = 0.5;
    static constexpr Node kFewestSurveyed = 256;

    const Blueprint& blueprint_;
    const Incidence& terms_;
    using Flow = MaxFlow<Layout, Cap, Room>;
    NetworkOn<Layout, Cap, Room> network_;
    Flow& flow_ = network_.flow;
    Engine next_ = Engine::kSlabs;
    Survey survey_;              // of a cold graph
    bool needs_rounds_ = false;  // the terms have no points from an earlier solve

    Int balanced_nodes() const {
        return std::count(flow_.excess.data(), flow_.excess.data() + blueprint_.nodes, Cap(0));
    }

    bool most_nodes_hold_excess() const {
        Int balance = 0;
        for (Node v = 0; v < blueprint_.nodes; ++v)
            balance += (flow_.excess[v] > 0) - (flow_.excess[v] < 0);
        return balance > 0;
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
        flow_.mark_all_moved();
        smooth(flow_, blueprint_.threads, interrupt);
        network_.refresh(interrupt);
    }

    // Forests are the faster way until they spend their time being repaired.
    void maximize_flow(Interrupt& interrupt) {
        network_.maximize_flow([&](const std::vector<Node>* changed) {
            const Engine engine = std::exchange(next_, Engine::kForests);
            bool deficits_move = survey_.deficits_are_few;
            if (engine != Engine::kPseudoflow && engine != Engine::kSweeps) {
                if (grow_forests(engine, changed, interrupt)) return;
                ++flow_.work.engine_switches;
                deficits_move = flow_.source_side_is_larger();
            }
            if (engine == Engine::kSweeps ||
                (!survey_.is_seeded && is_thin(flow_.graph, interrupt))) {
                sweep(flow_, interrupt);
                if (grow_forests(Engine::kForests, nullptr, interrupt)) {
                    next_ = Engine::kSweeps;
                    return;
                }
            }
            ++flow_.work.pseudoflow_runs;
            if (deficits_move)
                Pseudoflow<Flow, -1>(flow_).run(interrupt);
            else
                Pseudoflow<Flow, 1>(flow_).run(interrupt);
            flow_.mark_cut(interrupt);
        });
    }

    // Returns false if the budget runs out.
    bool grow_forests(Engine engine, const std::vector<Node>* changed, Interrupt& interrupt) {
        double each = terms_.count() ? kBudgetWithTerms : kBudget;
        if (changed) each = kBudgetOfRestart;
        if (engine == Engine::kWideForests) each = kBudgetWithSeeds;
        const Int budget = Int(each * double(flow_.graph.arcs()));
        if (changed) {
            ++flow_.work.restarts;
            return flow_.restart(*changed, interrupt, budget);
        }
        ++flow_.work.forest_runs;
        if (engine == Engine::kSlabs)
            if constexpr (Layout::kSharesArcs)
                return solve_in_slabs(flow_, blueprint_.threads, interrupt, budget);
        const double wide = engine == Engine::kWideForests ? survey_.usual_room / 8 : 1;
        return flow_.solve(interrupt, budget, Room(std::max(wide, 1.)));
    }
};

}  // namespace submin
