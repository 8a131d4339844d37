// A blueprint made into a flow problem that lives: its costs can be changed, and its cut, bound and
// duals read, at any time. It keeps the data right, and leaves the choice of engines to a Strategy.
//
// Between calls, also after one that an interrupt has stopped:
//   1. Each edge's flow is within its capacities, and each term's point, with the flow that it has
//      yet to claim, is in its base polytope. So the bound is always true.
//   2. -excess[v] is v's cost, plus the flow that leaves v, plus its entries in the terms' points.
//   3. ArcState says where the flow is kept, and CutState what is known of the cut.
#pragma once

#include <cstring>

#include "network/blueprint.hpp"
#include "terms/local_finish.hpp"
#include "terms/rounds.hpp"

namespace submin {

enum class ArcState {
    kEmpty,  // no arc has capacity: the flow is in the blueprint's arrays
    kPlain,  // the arcs hold the edges' residual capacities
    kLent,   // and the terms' inner graphs too: the rounds are on
};

enum class CutState {
    kUnknown,   // there are no forests to go on from
    kOutdated,  // the forests are right, except at the nodes that have changed
    kMinimum,   // the forests mark a minimum cut of the arcs
    kExact,     // the exact finish has found the smallest minimizer, terms included
    kWasExact,  // and since then only the costs of some nodes have changed
};

// Every edge with capacity left, once, and each node's excess.
struct ResidualGraph {
    std::vector<Node> pairs;
    std::vector<Int> forward, backward, excess;
};

// What a network offers whatever its layout and capacity type.
class Network {
  public:
    virtual ~Network() = default;
    ArcState arc_state() const { return arc_state_; }
    CutState cut_state() const { return cut_state_; }
    virtual Work& work() = 0;

    // Adds to the costs, and keeps the flow and the forests. The sums must fit the capacity type.
    virtual void change_costs(const Costs& change) = 0;
    // Has terms claim their shares of the flow, and lend new graphs. Returns how many did.
    virtual Int refresh(Interrupt& interrupt) = 0;
    // Brings the blueprint's flows and points up to date. It ends the rounds, if they are on.
    virtual void write_duals(Interrupt& interrupt) = 0;
    // Frees all that write_duals does not need, which is then the only call left.
    virtual void retire() = 0;
    // The smallest side of the cut that CutState describes. If that is unknown, it is just a set.
    virtual void source_side(bool* mask) const = 0;
    // No set's value is below the empty set's plus this.
    virtual Wide bound() const = 0;
    // For flows from elsewhere. There is no graph if one of its numbers would not fit in an Int.
    virtual std::optional<ResidualGraph> residual_graph(Interrupt& interrupt) = 0;
    // Follows residual_graph, with one number for each of its edges.
    virtual void push(const Int* amounts) = 0;

  protected:
    ArcState arc_state_ = ArcState::kEmpty;
    CutState cut_state_ = CutState::kUnknown;
};

// There are terms only if Room is Cap.
template <class Layout, class Cap, class Room>
class NetworkOn final : public Network {
  public:
    using Flow = MaxFlow<Layout, Cap, Room>;
    Flow flow;

    // Counts the costs and the terms' points. The next call must be `place`.
    NetworkOn(const Blueprint& blueprint, const Incidence& terms, Layout layout,
              Interrupt& interrupt)
        : flow(std::move(layout)), blueprint_(blueprint), terms_(terms) {
        for (const Costs& costs : blueprint.costs) add_costs(costs, interrupt);
        for (const auto& batch : blueprint.terms)
            add_costs({batch->memberships(), batch->scope(0), batch->dual(0)}, interrupt);
        if (blueprint.source >= 0)
            for (const Edges& edges : blueprint.edges) fill_terminal_arcs(edges, interrupt);
    }

    // Gives the edges and terms their arcs. If `has_flow`, the edges' arrays hold a flow that the
    // excesses have counted. If it `lends`, the rounds begin at once, which saves a pass.
    void place(bool has_flow, bool lends, Interrupt& interrupt) {
        fill_arcs(has_flow, interrupt);
        if (lends)
            lend(interrupt);
        else if constexpr (!Layout::kSharesArcs)
            blueprint_.each_term_pair(interrupt, [&](Node u, Node v) { flow.graph.place(u, v); });
    }

    // Puts the terms' inner graphs into the arcs, unless they are there.
    void begin_rounds(Interrupt& interrupt) {
        refill_arcs();
        if (!terms_.count() || arc_state_ == ArcState::kLent) return;
        flow.graph.rewind();
        if constexpr (!Layout::kSharesArcs)
            blueprint_.each_edge_pair(interrupt,
                                      [&](Node u, Node v) { flow.graph.find_arcs(u, v); });
        lend(interrupt);
    }

    // Has engine(changed) make the flow maximal, and leave forests that mark the cut. It may
    // restart from the last ones, at the nodes `changed`, unless that is null.
    template <class Engine>
    void maximize_flow(Engine&& engine) {
        if (cut_state_ == CutState::kMinimum) return;
        refill_arcs();
        const bool has_forests = cut_state_ == CutState::kOutdated;
        cut_state_ = CutState::kUnknown;
        ++flow.work.flows;
        engine(has_forests ? &changed_->members() : nullptr);
        if (changed_) changed_->clear();
        cut_state_ = CutState::kMinimum;
    }

    // Marks the smallest or the largest minimizer. The cut must be kMinimum, or kExact, unless
    // there are no edges or rounds. If it `may_give_up`, it returns false once it sees that much is
    // left to do.
    bool find_minimizer(bool maximal, bool* mask, bool may_give_up, Interrupt& interrupt) {
        refill_arcs();
        if (cut_state_ != CutState::kMinimum) {
            const Cap least = maximal ? 0 : 1;
            for (Node v = 0, n = nodes(); v < n; ++v) mask[v] = flow.excess[v] >= least;
        } else if (maximal) {
            cut_state_ = CutState::kUnknown;  // in case it is stopped
            flow.finish_sink_side(interrupt);
            cut_state_ = CutState::kMinimum;
            for (Node v = 0, n = nodes(); v < n; ++v) mask[v] = !flow.in_sink_side(v);
        } else {
            source_side(mask);
        }
        if constexpr (kTakesTerms)
            if (terms_.count()) return finish_exactly(maximal, mask, may_give_up, interrupt);
        return true;
    }

    // From kWasExact to kExact, unless the change reaches far. Returns whether it got there.
    bool finish_locally([[maybe_unused]] Interrupt& interrupt) {
        if constexpr (kTakesTerms) {
            if (cut_state_ != CutState::kWasExact) return false;
            refill_arcs();
            cut_state_ = CutState::kUnknown;
            ++flow.work.local_finishes;
            LocalFinish<Flow> finish(flow, terms_, !blueprint_.edges.empty(), interrupt);
            if (finish.run(changed_->members(), minimizer_.data())) cut_state_ = CutState::kExact;
            changed_->clear();
        }
        return cut_state_ == CutState::kExact;
    }

    Work& work() override { return flow.work; }

    void change_costs(const Costs& change) override {
        if (cut_state_ == CutState::kUnknown) {
            Interrupt never;
            return add_costs(change, never);
        }
        NodeSet& nodes = changed();
        cut_state_ = knows_minimizer() ? CutState::kWasExact : CutState::kOutdated;
        for (std::size_t i = 0; i < change.count; ++i) {
            if (i + kLookAhead < change.count)
                __builtin_prefetch(&flow.excess[change.node(i + kLookAhead)]);
            // An excess or a deficit that stays one changes no search.
            Cap& excess = flow.excess[change.node(i)];
            const Cap before = std::exchange(excess, excess - Cap(change.amounts[i]));
            if ((before > 0) != (excess > 0) || (before < 0) != (excess < 0))
                nodes.insert(change.node(i));
        }
    }

    Int refresh(Interrupt& interrupt) override {
        if (arc_state_ != ArcState::kLent) return 0;
        NodeSet& nodes = changed();
        const Int before = flow.work.refreshes;
        const CutState state = cut_state_;
        if (state == CutState::kMinimum) cut_state_ = CutState::kOutdated;
        if constexpr (kTakesTerms) {
            if (blueprint_.head_start && terms_.widest() > kNarrow)
                rounds_->refresh_sparingly(nodes, interrupt);
            else
                rounds_->refresh_all(nodes, interrupt);
        }
        if (nodes.members().empty()) cut_state_ = state;
        return flow.work.refreshes - before;
    }

    // Where edges share an arc, each takes its part of the residual away with it. That leaves the
    // arcs empty, and only a network that is used again pays for refilling them.
    void write_duals(Interrupt& interrupt) override {
        end_rounds(interrupt);
        if (arc_state_ == ArcState::kEmpty) return;
        if constexpr (Layout::kSharesArcs) {
            if (blueprint_.may_have_parallel_edges()) {
                Interrupt never;  // Half-empty arcs would be no state to stop in.
                write_flows<true>(never);
                arc_state_ = ArcState::kEmpty;
                return;
            }
        }
        write_flows<false>(interrupt);
    }

    void retire() override { flow.keep_only_arcs(); }

    void source_side(bool* mask) const override {
        if (knows_minimizer())
            std::memcpy(mask, minimizer_.data(), minimizer_.size());
        else
            flow.write_source_side(mask);
    }

    Wide bound() const override {
        using Sum = std::conditional_t<sizeof(Cap) < sizeof(Int), Int, Wide>;
        const Cap* const excess = flow.excess.data();
        return from_source_ - vectorized<sizeof(Cap) < sizeof(Int)>([&]() SUBMIN_INLINE {
                   Sum stranded = 0;
                   for (Node v = 0, n = nodes(); v < n; ++v)
                       stranded += std::max<Cap>(excess[v], 0);
                   return stranded;
               });
    }

    std::optional<ResidualGraph> residual_graph(Interrupt& interrupt) override {
        begin_rounds(interrupt);
        ResidualGraph graph;
        bool fits = true;
        const auto narrow = [&](Cap x) {
            fits &= magnitude(Wide(x)) < std::numeric_limits<Int>::max();
            return Int(x);
        };
        each_open_edge([&](Node u, Slot j, Cap forward, Cap backward) {
            graph.pairs.insert(graph.pairs.end(), {u, flow.graph.head(u, j)});
            graph.forward.push_back(narrow(forward));
            graph.backward.push_back(narrow(backward));
        });
        for (Node v = 0; v < nodes(); ++v) graph.excess.push_back(narrow(flow.excess[v]));
        if (!fits) return std::nullopt;
        return graph;
    }

    void push(const Int* amounts) override {
        cut_state_ = CutState::kUnknown;
        each_open_edge([&](Node u, Slot j, Cap forward, Cap backward) {
            flow.template send<1>(u, j, Cap(std::clamp(*amounts++, -Int(backward), Int(forward))));
        });
    }

  private:
    static constexpr std::size_t kLookAhead = 12;
    static constexpr bool kTakesTerms = std::is_same_v<Cap, Room>;
    const Blueprint& blueprint_;
    const Incidence& terms_;
    Wide from_source_ = 0;                       // the flow on the source's arcs
    std::optional<Rounds<Layout, Cap>> rounds_;  // exactly while the arcs are kLent
    std::optional<NodeSet> changed_;             // while the cut is kOutdated or kWasExact
    std::vector<std::uint8_t> minimizer_;        // while the cut is kExact or kWasExact

    Node nodes() const { return blueprint_.nodes; }
    bool knows_minimizer() const {
        return cut_state_ == CutState::kExact || cut_state_ == CutState::kWasExact;
    }
    NodeSet& changed() { return changed_ ? *changed_ : changed_.emplace(nodes()); }

    void add_costs(const Costs& costs, Interrupt& interrupt) {
        Cap* const excess = flow.excess.data();
        interrupt.each(costs.count,
                       [=](std::size_t i) { excess[costs.node(i)] -= Cap(costs.amounts[i]); });
    }

    // Arcs out of the source and into the sink start full, and stay so.
    void fill_terminal_arcs(const Edges& edges, Interrupt& interrupt) {
        const Node source = blueprint_.source, sink = blueprint_.sink;
        edges.each(interrupt, [&](std::size_t e, Node u, Node v) {
            if (blueprint_.needs_arc(u, v) || u == v) return;
            const Int amount = u == source || v == sink ? edges.forward[e] : -edges.backward[e];
            edges.flow[e] = amount;
            if (u != source && u != sink) flow.excess[u] -= Cap(amount);
            if (v != source && v != sink) flow.excess[v] += Cap(amount);
            if (u == source) from_source_ += amount;
            if (v == source) from_source_ -= amount;
        });
    }

    void fill_arcs(bool has_flow, Interrupt& interrupt) {
        if constexpr (Layout::kSharesArcs)
            if (!has_flow && blueprint_.has_only_cold_bands()) return fill_bands(interrupt);
        Cap* const excess = flow.excess.data();
        for (const Edges& edges : blueprint_.edges) {
            const Numbers forwards = edges.forward, backwards = edges.backward;
            const Int* const start = has_flow ? edges.flow : edges.start;
            const auto fill = [=](std::size_t e, Node u, Node v, Room& ahead, Room& back) {
                const Int forward = forwards[e], backward = backwards[e];
                const Cap amount =
                    start ? Cap(std::max(std::min(start[e], forward), -backward)) : 0;
                ahead = Room((Layout::kSharesArcs ? ahead : 0) + Cap(forward) - amount);
                back = Room((Layout::kSharesArcs ? back : 0) + Cap(backward) + amount);
                if (!start || has_flow) return;
                excess[u] -= amount;
                excess[v] += amount;
            };
            each_arc<true>(edges, start ? 1 : blueprint_.threads, interrupt, fill);
        }
        arc_state_ = ArcState::kPlain;
    }

    // The bands take turns at each stretch of the grid, while its arcs are in the cache.
    void fill_bands(Interrupt& interrupt) {
        const Layout& graph = flow.graph;
        const bool shares = blueprint_.may_have_parallel_edges();
        const Int parts = 1 + Int(graph.arcs() * sizeof(Room) >> 17);
        const int threads = shares || parts < 8 ? 1 : blueprint_.threads;
        in_parallel(threads, threads, interrupt, [&](int, Int thread, Interrupt& own) {
            for (Int part = parts * thread / threads; part < parts * (thread + 1) / threads; ++part)
                for (const Edges& band : blueprint_.edges) {
                    const Slot j = graph.find(0, band.offset);
                    const auto fill_row = [&](std::size_t e, Node u, Node length) {
                        add_to_row(graph.arc(u, j), band.forward, e, length);
                        add_to_row(graph.twin(u, j), band.backward, e, length);
                    };
                    band.each_row(own, fill_row, part, parts);
                }
        });
        arc_state_ = ArcState::kPlain;
    }

    void add_to_row(std::ptrdiff_t arc, Numbers capacities, std::size_t e, std::size_t length) {
        Room* const rooms = &flow.residual[arc];
        const std::size_t degree = flow.graph.last(0);
        if (capacities.stride)
            for (std::size_t i = 0; i < length; ++i)
                rooms[i * degree] += Room(capacities.data[e + i]);
        else if (const Room each = Room(capacities[0]))
            for (std::size_t i = 0; i < length; ++i) rooms[i * degree] += each;
    }

    // Gives the arcs back what write_duals took, so that the forests fit them again.
    void refill_arcs() {
        Interrupt never;
        if (arc_state_ == ArcState::kEmpty) fill_arcs(true, never);
    }

    template <bool Emptying>
    void write_flows(Interrupt& interrupt) {
        flow.graph.rewind();
        for (const Edges& edges : blueprint_.edges) {
            const Numbers forwards = edges.forward, backwards = edges.backward;
            Int* const written = edges.flow;
            const auto write = [=](std::size_t e, Node, Node, Room& ahead, Room& back) {
                const Cap forward = Cap(forwards[e]), both = forward + Cap(backwards[e]);
                const Cap left = std::min<Cap>(ahead, both);
                written[e] = Int(forward - left);
                if (!Emptying) return;
                ahead -= Room(left);
                back -= Room(both - left);
            };
            each_arc<false>(edges, blueprint_.threads, interrupt, write);
        }
    }

    void lend([[maybe_unused]] Interrupt& interrupt) {
        if constexpr (kTakesTerms) {
            cut_state_ = CutState::kUnknown;
            rounds_.emplace(flow, terms_);
            try {
                rounds_->lend_all(interrupt);
            } catch (...) {
                withdraw();
                throw;
            }
            arc_state_ = ArcState::kLent;
        }
    }

    void withdraw() {
        rounds_->withdraw();
        rounds_.reset();
        changed_.reset();
        arc_state_ = ArcState::kPlain;
        cut_state_ = CutState::kUnknown;
    }

    void end_rounds([[maybe_unused]] Interrupt& interrupt) {
        if constexpr (kTakesTerms) {
            if (arc_state_ != ArcState::kLent) return;
            rounds_->claim_all(interrupt);
            withdraw();
        }
    }

    bool finish_exactly(bool maximal, bool* mask, bool may_give_up, Interrupt& interrupt) {
        end_rounds(interrupt);
        const bool is_exact = std::exchange(cut_state_, CutState::kUnknown) == CutState::kExact;
        ++flow.work.exact_finishes;
        const auto exact_finish = [&] {
            return ExactFinish<Flow>(flow, terms_, !blueprint_.edges.empty(), interrupt);
        };
        if (maximal) {
            const bool is_done = exact_finish().template run<-1>(mask, may_give_up);
            if (is_exact) cut_state_ = CutState::kExact;  // as no flow had to move
            return is_done;
        }
        if (!exact_finish().template run<1>(mask, may_give_up)) return false;
        minimizer_.assign(mask, mask + nodes());
        cut_state_ = CutState::kExact;
        return true;
    }

    // Calls visit(e, u, v, residual of u -> v, residual of v -> u) for the edges that have an arc.
    // No two edges of a band share an arc, so threads can divide it.
    template <bool Placing, class Visit>
    void each_arc(const Edges& edges, int threads, Interrupt& interrupt, Visit visit) {
        Layout& graph = flow.graph;
        Room* const residual = flow.residual.data();
        if constexpr (Layout::kSharesArcs) {
            if (!edges.pairs) {
                const Slot j = graph.find(0, edges.offset);
                const int parts = edges.count < 1 << 16 ? 1 : threads;
                return in_parallel(parts, parts, interrupt, [&](int, Int part, Interrupt& own) {
                    const auto visit_arcs = [=, &graph](std::size_t e, Node u, Node v) {
                        visit(e, u, v, residual[graph.arc(u, j)], residual[graph.arc(v, j ^ 1)]);
                    };
                    edges.each(own, visit_arcs, part, parts);
                });
            }
        }
        edges.each(interrupt, [&](std::size_t e, Node u, Node v) {
            if constexpr (!Layout::kSharesArcs)
                if (edges.pairs && e + kLookAhead < edges.count)
                    graph.template prefetch<Placing>(edges.pairs + 2 * (e + kLookAhead), residual);
            if (!blueprint_.needs_arc(u, v)) return;
            const auto [ahead, back] = Placing ? graph.place_arcs(u, v) : graph.find_arcs(u, v);
            visit(e, u, v, residual[ahead], residual[back]);
        });
    }

    template <class Visit>
    void each_open_edge(Visit&& visit) const {
        const Layout& graph = flow.graph;
        for (Node u = 0; u < nodes(); ++u)
            for (Slot j = graph.first(u); j < graph.last(u); ++j) {
                const Cap forward = flow.residual[graph.arc(u, j)];
                const Cap backward = flow.residual[flow.twin(u, j)];
                if (u < graph.head(u, j) && (forward || backward)) visit(u, j, forward, backward);
            }
    }
};

}  // namespace submin
