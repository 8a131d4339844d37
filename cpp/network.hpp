// A blueprint made into a flow problem, behind one interface for every layout and capacity type.
#pragma once

#include <optional>

#include "exact_finish.hpp"
#include "pseudoflow.hpp"
#include "rounds.hpp"
#include "slabs.hpp"
#include "smoothing.hpp"

namespace submin {

// Every edge with capacity left, once, and each node's excess.
struct ResidualGraph {
    std::vector<Node> pairs;
    std::vector<Int> forward, backward, excess;
};

// Call solve and refresh in turns, then finish after a solve, then write_duals. If a pulse throws,
// the state is still a valid dual point, and only the const methods and write_duals may follow.
class Network {
  public:
    virtual ~Network() = default;
    virtual void solve(Pulse& pulse) = 0;
    virtual std::size_t refresh(Pulse& pulse) = 0;
    virtual void finish(bool maximal, bool* mask, Pulse& pulse) = 0;
    virtual void write_duals(Pulse& pulse) = 0;
    virtual void source_side(bool* mask) const = 0;
    // No set's value is below the empty set's plus this.
    virtual Wide bound() const = 0;
    // For flows from elsewhere: push takes one number per edge of the residual graph.
    virtual ResidualGraph residual_graph() const = 0;
    virtual void push(const Int* flow) = 0;
};

template <class Layout, class Cap>
class NetworkOn final : public Network {
  public:
    NetworkOn(const Blueprint& blueprint, Incidence terms, Layout layout, Pulse& pulse)
        : blueprint_(blueprint), flow_(std::move(layout)), terms_(std::move(terms)) {
        for (const Costs& costs : blueprint.costs)
            pulse.each(costs.count, [&](std::size_t i) {
                flow_.excess[costs.nodes ? costs.nodes[i] : i] -= Cap(costs.amounts[i]);
            });
        if (blueprint.source >= 0)
            for (const Edges& edges : blueprint.edges) fill_terminal_arcs(edges, pulse);
        const bool cold = blueprint.head_start && blueprint.terms.empty() && !blueprint.is_warm();
        if (cold) {
            const Cap* excess = flow_.excess.data();
            has_far_to_go_ = std::count(excess, excess + nodes(), Cap(0)) > 0.95 * nodes();
        }
        bool smoothed = false;
        if constexpr (!Layout::kSharesArcs && sizeof(Cap) <= sizeof(Int))
            smoothed = cold && smooth(blueprint, flow_.excess.data(), pulse);
        for (const Edges& edges : blueprint.edges) place(edges, smoothed, pulse);
        if constexpr (Layout::kSharesArcs)
            if (cold) smooth(flow_, blueprint.threads, pulse);
        if (!blueprint.terms.empty()) begin_terms(pulse);
    }

    void solve(Pulse& pulse) override {
        if (std::exchange(is_near_, false) && mend_or_begin_rounds(pulse)) return;
        if constexpr (Layout::kSharesArcs)
            if (is_fresh_ && rounds_) smooth_with_terms(pulse);
        find_flow(pulse);
    }

    std::size_t refresh(Pulse& pulse) override { return rounds_ ? rounds_->refresh(pulse) : 0; }

    void finish(bool maximal, bool* mask, Pulse& pulse) override {
        if (minimizer_.data() && !maximal) return source_side(mask);
        if (maximal) {
            if (minimizer_.data()) find_flow(pulse);  // for forests that are up to date
            flow_.finish_sink_side(pulse);
            for (Node v = 0; v < nodes(); ++v) mask[v] = !flow_.in_sink_side(v);
        } else {
            source_side(mask);
        }
        if (!terms_.count()) return;
        end_rounds(pulse);
        ExactFinish<Flow> finish(flow_, terms_, !blueprint_.edges.empty(), pulse);
        maximal ? finish.template run<-1>(mask, true) : finish.template run<1>(mask, true);
    }

    void write_duals(Pulse& pulse) override {
        end_rounds(pulse);
        flow_.graph.rewind();
        for (const Edges& edges : blueprint_.edges) {
            const Numbers forwards = edges.forward, backwards = edges.backward;
            Int* const flow = edges.flow;
            // Parallel edges may share an arc, so each takes its part of the residual away.
            each_arc<false>(edges, blueprint_.threads, pulse,
                            [=](std::size_t e, Node, Node, Cap& ahead, Cap& back) {
                                const Cap forward = Cap(forwards[e]),
                                          both = forward + Cap(backwards[e]);
                                const Cap left = std::min(ahead, both);
                                flow[e] = Int(forward - left);
                                if (Layout::kSharesArcs) ahead -= left, back -= both - left;
                            });
        }
    }

    void source_side(bool* mask) const override {
        if (minimizer_.data()) return void(std::copy_n(minimizer_.data(), nodes(), mask));
        for (Node v = 0; v < nodes(); ++v) mask[v] = flow_.in_source_side(v);
    }

    Wide bound() const override {
        std::conditional_t<sizeof(Cap) < sizeof(Int), Int, Wide> stranded = 0;
        for (Node v = 0; v < nodes(); ++v) stranded += std::max<Cap>(flow_.excess[v], 0);
        return from_source_ - stranded;
    }

    ResidualGraph residual_graph() const override {
        ResidualGraph graph;
        each_open_edge([&](Node u, Slot j, Cap forward, Cap backward) {
            graph.pairs.insert(graph.pairs.end(), {u, flow_.graph.head(u, j)});
            graph.forward.push_back(narrow(forward)), graph.backward.push_back(narrow(backward));
        });
        for (Node v = 0; v < nodes(); ++v) graph.excess.push_back(narrow(flow_.excess[v]));
        return graph;
    }

    void push(const Int* flow) override {
        each_open_edge([&](Node u, Slot j, Cap forward, Cap backward) {
            flow_.template send<1>(u, j, Cap(std::clamp(*flow++, -Int(backward), Int(forward))));
        });
        has_forests_ = false;
    }

  private:
    using Flow = MaxFlow<Layout, Cap>;
    static constexpr Int kPatience = 12;  // ordinary images and closures use a third of this
    static constexpr std::size_t kLookAhead = 12;
    const Blueprint& blueprint_;
    Flow flow_;
    Incidence terms_;
    std::optional<Rounds<Layout, Cap>> rounds_;
    Buffer<bool> minimizer_;  // the smallest, if it was found without any rounds
    Wide from_source_ = 0;
    bool is_fresh_ = true;
    bool has_forests_ = false;
    bool has_far_to_go_ = false;  // few nodes have an excess or a deficit
    bool is_near_ = false;  // the terms' points may need only mending, so no rounds have begun

    Node nodes() const { return blueprint_.nodes; }

    void begin_terms(Pulse& pulse) {
        is_near_ = blueprint_.head_start;
        for (const auto& batch : blueprint_.terms) {
            batch->begin(pulse);
            const Node* members = batch->scope(0);
            const Int* w = batch->dual(0);
            pulse.each(batch->memberships(),
                       [&](std::size_t i) { flow_.excess[members[i]] -= Cap(w[i]); });
            is_near_ &= batch->is_warm();
        }
        if (!is_near_)
            rounds_.emplace(flow_, terms_, pulse);
        else if constexpr (!Layout::kSharesArcs)
            blueprint_.each_term_pair(pulse, [&](Node u, Node v) { flow_.graph.place(u, v); });
    }

    // After a small change the exact finish alone is quicker than building the inner graphs. Not
    // so if most nodes are balanced, for then its searches go far. Returns whether it is done.
    bool mend_or_begin_rounds(Pulse& pulse) {
        const Cap* excess = flow_.excess.data();
        const bool has_edges = !blueprint_.edges.empty();
        if (std::count(excess, excess + nodes(), Cap(0)) <= nodes() / 2) {
            Buffer<bool> mask(nodes());
            if (has_edges) find_flow(pulse);
            for (Node v = 0; v < nodes(); ++v)
                mask[v] = has_edges ? flow_.in_source_side(v) : excess[v] > 0;
            if (ExactFinish<Flow>(flow_, terms_, has_edges, pulse)
                    .template run<1>(mask.data(), false))
                return minimizer_ = std::move(mask), true;
        }
        Layout& graph = flow_.graph;
        graph.rewind();
        if constexpr (!Layout::kSharesArcs)
            blueprint_.each_edge_pair(pulse, [&](Node u, Node v) { graph.find_arcs(u, v); });
        rounds_.emplace(flow_, terms_, pulse);
        return has_forests_ = false;
    }

    // Smoothing gives every term flow to claim, and so a refresh. That pays only where the terms
    // are narrow, and the signs so mixed that the first flow would reach most of them anyway.
    void smooth_with_terms(Pulse& pulse) {
        if (!blueprint_.head_start || blueprint_.is_warm() || terms_.widest() > 4) return;
        if (nodes() < kFewestSmoothed || share_of_opposite_neighbours(flow_) < 0.25) return;
        std::fill_n(flow_.moved.data(), (nodes() >> Flow::kBlockBits) + 1, true);
        smooth(flow_, blueprint_.threads, pulse);
        rounds_->refresh(pulse);
    }

    void find_flow(Pulse& pulse) {
        if (!grow_forests(pulse)) {
            Pseudoflow<Flow>(flow_).run(pulse);
            flow_.solve(pulse);  // moves nothing, but grows the forests that mark the cut
        }
        has_forests_ = true;
    }

    // Search trees are the faster way until they spend their time being repaired.
    bool grow_forests(Pulse& pulse) {
        const Int patience = kPatience * Int(flow_.graph.arcs());
        [[maybe_unused]] const bool is_fresh = std::exchange(is_fresh_, false);
        if (has_forests_ && rounds_) return flow_.restart(rounds_->changed(), pulse, patience);
        if (std::exchange(has_far_to_go_, false)) return false;
        if constexpr (Layout::kSharesArcs)
            if (is_fresh) return solve_in_slabs(flow_, blueprint_.threads, pulse, patience);
        return flow_.solve(pulse, patience);
    }

    static Int narrow(Cap x) {
        if (magnitude(Wide(x)) >= std::numeric_limits<Int>::max())
            throw std::overflow_error("the capacities at one node add up to more than 64 bits");
        return Int(x);
    }

    // Arcs out of the source and into the sink start full, and stay so.
    void fill_terminal_arcs(const Edges& edges, Pulse& pulse) {
        const Node source = blueprint_.source, sink = blueprint_.sink;
        edges.each(pulse, [&](std::size_t e, Node u, Node v) {
            if (blueprint_.needs_arc(u, v) || u == v) return;
            const Int amount = u == source || v == sink ? edges.forward[e] : -edges.backward[e];
            edges.flow[e] = amount;
            if (u != source && u != sink) flow_.excess[u] -= Cap(amount);
            if (v != source && v != sink) flow_.excess[v] += Cap(amount);
            if (u == source) from_source_ += amount;
            if (v == source) from_source_ -= amount;
        });
    }

    // Calls visit(e, u, v, residual of u -> v, residual of v -> u) for the edges that have an arc.
    // No two edges of a band share an arc, so threads can divide it.
    template <bool Placing, class Visit>
    void each_arc(const Edges& edges, int threads, Pulse& pulse, Visit visit) {
        Layout& graph = flow_.graph;
        Cap* const residual = flow_.residual.data();
        if constexpr (Layout::kSharesArcs) {
            if (!edges.pairs) {
                const Slot j = graph.find(0, edges.offset);
                const int parts = edges.count < 1 << 16 ? 1 : threads;
                return in_parallel(parts, parts, pulse, [&](int, Int part, Pulse& beat) {
                    edges.each(
                        beat,
                        [=, &graph](std::size_t e, Node u, Node v) {
                            visit(e, u, v, residual[graph.arc(u, j)],
                                  residual[graph.arc(v, j ^ 1)]);
                        },
                        part, parts);
                });
            }
        }
        edges.each(pulse, [&](std::size_t e, Node u, Node v) {
            if constexpr (!Layout::kSharesArcs)
                if (edges.pairs && e + kLookAhead < edges.count)
                    graph.template prefetch<Placing>(edges.pairs + 2 * (e + kLookAhead), residual);
            if (!blueprint_.needs_arc(u, v)) return;
            const auto [ahead, back] = Placing ? graph.place_arcs(u, v) : graph.find_arcs(u, v);
            visit(e, u, v, residual[ahead], residual[back]);
        });
    }

    // If `smoothed`, the edges carry a flow that the excesses have counted already.
    void place(const Edges& edges, bool smoothed, Pulse& pulse) {
        const Numbers forwards = edges.forward, backwards = edges.backward;
        const Int* const start = smoothed ? edges.flow : edges.start;
        Cap* const excess = flow_.excess.data();
        each_arc<true>(edges, start ? 1 : blueprint_.threads, pulse,
                       [=](std::size_t e, Node u, Node v, Cap& ahead, Cap& back) {
                           const Int forward = forwards[e], backward = backwards[e];
                           const Cap amount =
                               start ? Cap(std::max(std::min(start[e], forward), -backward)) : 0;
                           ahead = (Layout::kSharesArcs ? ahead : 0) + Cap(forward) - amount;
                           back = (Layout::kSharesArcs ? back : 0) + Cap(backward) + amount;
                           if (start && !smoothed) excess[u] -= amount, excess[v] += amount;
                       });
    }

    void end_rounds(Pulse& pulse) {
        if (!rounds_) return;
        rounds_->refresh(pulse);
        rounds_->withdraw();
        rounds_.reset();
    }

    template <class Visit>
    void each_open_edge(Visit&& visit) const {
        const Layout& graph = flow_.graph;
        for (Node u = 0; u < nodes(); ++u)
            for (Slot j = graph.first(u); j < graph.last(u); ++j) {
                const Cap forward = flow_.residual[graph.arc(u, j)];
                const Cap backward = flow_.residual[flow_.twin(u, j)];
                if (u < graph.head(u, j) && (forward || backward)) visit(u, j, forward, backward);
            }
    }
};

}  // namespace submin
