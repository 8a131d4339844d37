// A blueprint made into a flow problem, behind one interface for every layout and capacity type.
#pragma once

#include <optional>

#include "exact_finish.hpp"
#include "rounds.hpp"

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
    NetworkOn(const Blueprint& blueprint, Layout layout, Pulse& pulse)
        : blueprint_(blueprint), flow_(std::move(layout)) {
        for (const Costs& costs : blueprint.costs)
            for (std::size_t i = 0; i < costs.count; ++i)
                flow_.excess[costs.nodes ? costs.nodes[i] : i] -= Cap(costs.amounts[i]);
        for (const Edges& edges : blueprint.edges) place(edges, pulse);
        if (!blueprint.terms.empty()) rounds_.emplace(flow_, terms_.emplace(blueprint), pulse);
    }

    void solve(Pulse& pulse) override {
        if (has_forests_ && rounds_)
            flow_.restart(rounds_->changed(), pulse);
        else
            flow_.solve(pulse);
        has_forests_ = true;
    }

    std::size_t refresh(Pulse& pulse) override { return rounds_ ? rounds_->refresh(pulse) : 0; }

    void finish(bool maximal, bool* mask, Pulse& pulse) override {
        if (maximal) {
            flow_.finish_sink_side(pulse);
            for (Node v = 0; v < nodes(); ++v) mask[v] = !flow_.in_sink_side(v);
        } else {
            source_side(mask);
        }
        if (!rounds_) return;
        end_rounds(pulse);
        if (maximal)
            ExactFinish<-1, Flow>(flow_, *terms_, pulse).run(mask);
        else
            ExactFinish<1, Flow>(flow_, *terms_, pulse).run(mask);
    }

    void write_duals(Pulse& pulse) override {
        end_rounds(pulse);
        flow_.graph.rewind();
        for (const Edges& edges : blueprint_.edges)
            edges.each(pulse, [&](std::size_t e, Node u, Node v) {
                if (edges.pairs && !blueprint_.needs_arc(u, v)) {
                    edges.flow[e] = terminal_flow(edges, e, u, v);
                    return;
                }
                // Parallel edges may share an arc, so each takes its part of the residual away.
                const Slot j = flow_.graph.find(u, v);
                const Cap forward = Cap(edges.forward[e]), both = forward + Cap(edges.backward[e]);
                const Cap left = std::min(flow_.template outward<1>(u, j), both);
                edges.flow[e] = Int(forward - left);
                if (!Layout::kSharesArcs) return;
                flow_.template outward<1>(u, j) -= left;
                flow_.template inward<1>(u, j) -= both - left;
            });
    }

    void source_side(bool* mask) const override {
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
    const Blueprint& blueprint_;
    Flow flow_;
    std::optional<Incidence> terms_;
    std::optional<Rounds<Layout, Cap>> rounds_;
    Wide from_source_ = 0;
    bool has_forests_ = false;

    Node nodes() const { return blueprint_.nodes; }

    static Int narrow(Cap x) {
        if (magnitude(Wide(x)) >= std::numeric_limits<Int>::max())
            throw std::overflow_error("the capacities at one node add up to more than 64 bits");
        return Int(x);
    }

    // Arcs out of the source and into the sink start full, and stay so.
    Int terminal_flow(const Edges& edges, std::size_t e, Node u, Node v) const {
        if (u == v) return 0;
        return u == blueprint_.source || v == blueprint_.sink ? edges.forward[e]
                                                              : -edges.backward[e];
    }

    void place(const Edges& edges, Pulse& pulse) {
        edges.each(pulse, [&](std::size_t e, Node u, Node v) {
            if (edges.pairs && !blueprint_.needs_arc(u, v)) {
                const Int amount = terminal_flow(edges, e, u, v);
                if (u != blueprint_.source && u != blueprint_.sink) flow_.excess[u] -= Cap(amount);
                if (v != blueprint_.source && v != blueprint_.sink) flow_.excess[v] += Cap(amount);
                if (u == blueprint_.source) from_source_ += amount;
                if (v == blueprint_.source) from_source_ -= amount;
                return;
            }
            const Slot j = flow_.graph.place(u, v);
            const Int forward = edges.forward[e], backward = edges.backward[e];
            flow_.template outward<1>(u, j) += Cap(forward);
            flow_.template inward<1>(u, j) += Cap(backward);
            if (edges.start)
                flow_.template send<1>(u, j, Cap(std::clamp(edges.start[e], -backward, forward)));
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
