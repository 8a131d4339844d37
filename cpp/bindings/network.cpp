#include <nanobind/stl/vector.h>

#include "bindings/common.hpp"
#include "network/fitted_network.hpp"
#include "network/opposites.hpp"
#include "terms/tables.hpp"
#include "terms/tents.hpp"

namespace submin {
namespace {

// A blueprint, the arrays that it views, and the network once it is built.
class Handle {
  public:
    Handle(Node nodes, Node source, Node sink)
        : blueprint_{nodes, source, sink, 1, true, {}, {}, {}} {}

    void add_costs(In<Int> amounts, Maybe<Node> nodes) {
        costs_.emplace_back(amounts);
        blueprint_.costs.push_back({amounts.size(), hold(nodes), amounts.data()});
    }
    void add_edges(Maybe<Node> pairs, In<Int> forward, In<Int> backward, Maybe<Int> start,
                   Out<Int> flow) {
        const Numbers forwards{hold(forward), forward.size() > 1};
        const Numbers backwards{hold(backward), backward.size() > 1};
        blueprint_.edges.push_back(
            {flow.size(), forwards, backwards, hold(start), hold(flow), hold(pairs)});
    }
    void add_band(Node corner, Node offset, std::vector<Int> extents, std::vector<Int> strides,
                  In<Int> forward, In<Int> backward, Maybe<Int> start, Out<Int> flow) {
        add_edges(std::nullopt, forward, backward, start, flow);
        Edges& band = blueprint_.edges.back();
        band.corner = corner;
        band.offset = offset;
        band.extents = std::move(extents);
        band.strides = std::move(strides);
    }
    void add_tables(In<Node> scopes, In<Int> values, Maybe<Int> factors, Maybe<Int> start,
                    Out<Int> dual) {
        blueprint_.terms.push_back(
            make_tables({scopes.shape(0), int(scopes.shape(1)), hold(scopes), hold(values),
                         values.shape(0) == 1, hold(factors), hold(start), hold(dual)}));
    }
    void add_tents(In<Int> starts, In<Node> members, In<Int> p, In<Int> q, Out<Int> dual) {
        blueprint_.terms.push_back(std::make_unique<Tents>(
            starts.size() - 1, hold(members), hold(starts), hold(p), hold(q), hold(dual)));
    }
    void build(int threads, bool head_start, double seconds) {
        blueprint_.threads = threads;
        blueprint_.head_start = head_start;
        built_.emplace(blueprint_, WithoutGil().interrupt(), python_interrupt(seconds));
    }

    void change_costs(In<Int> amounts, Maybe<Node> nodes) {
        const Costs change{amounts.size(), nodes ? nodes->data() : nullptr, amounts.data()};
        built_.value().change_costs(change, WithoutGil().interrupt());
    }
    void limit_steps(std::optional<Int> steps) { steps_ = steps.value_or(Interrupt::kNoLimit); }
    void solve(double seconds) { strategy().solve(WithoutGil(seconds, steps_).interrupt()); }
    Int refresh(double seconds) {
        return network().refresh(WithoutGil(seconds, steps_).interrupt());
    }
    void finish(bool maximal, Out<bool> mask, double seconds) {
        strategy().finish(maximal, mask.data(), WithoutGil(seconds, steps_).interrupt());
    }
    void write_duals() { network().write_duals(WithoutGil().interrupt()); }
    void retire() {
        network().retire();
        blueprint_.costs.clear();
        costs_.clear();
    }
    void source_side(Out<bool> mask) { network().source_side(mask.data()); }
    nb::object bound() { return to_python(network().bound()); }
    void push(In<Int> flow) { network().push(flow.data()); }

    nb::object residual_graph(double seconds) {
        auto graph = network().residual_graph(WithoutGil(seconds).interrupt());
        if (!graph) return nb::none();
        return nb::make_tuple(to_numpy(graph->pairs), to_numpy(graph->forward),
                              to_numpy(graph->backward), to_numpy(graph->excess));
    }

    nb::dict work() {
        const Work& done = network().work();
        nb::dict counts;
        counts["flows"] = done.flows;
        counts["pushes"] = done.pushes;
        counts["refreshes"] = done.refreshes;
        counts["forest_runs"] = done.forest_runs;
        counts["restarts"] = done.restarts;
        counts["pseudoflow_runs"] = done.pseudoflow_runs;
        counts["engine_switches"] = done.engine_switches;
        counts["slabs_begun"] = done.slabs_begun;
        counts["slabs_solved"] = done.slabs_solved;
        counts["smoothings"] = done.smoothings;
        counts["exact_finishes"] = done.exact_finishes;
        counts["local_finishes"] = done.local_finishes;
        counts["widenings"] = done.widenings;
        counts["layout"] = built_->is_stencil() ? "stencil" : "adjacency";
        counts["capacity_bits"] = built_->capacity_bits();
        counts["arc_bits"] = built_->arc_bits();
        return counts;
    }

    nb::tuple state() {
        constexpr const char* kArcs[] = {"empty", "plain", "lent"};
        constexpr const char* kCuts[] = {"unknown", "outdated", "minimum", "exact", "was exact"};
        return nb::make_tuple(kArcs[int(network().arc_state())], kCuts[int(network().cut_state())]);
    }

  private:
    Blueprint blueprint_;
    std::vector<nb::ndarray<nb::ro>> held_, costs_;
    std::optional<FittedNetwork> built_;
    Int steps_ = Interrupt::kNoLimit;  // the most for each call that takes seconds

    Strategy& strategy() { return built_.value().strategy(); }
    Network& network() { return strategy().network(); }

    template <class Array>
    auto hold(const Array& array) -> decltype(array.data()) {
        held_.emplace_back(array);
        return array.data();
    }
    template <class T>
    const T* hold(const Maybe<T>& array) {
        return array ? hold(*array) : nullptr;
    }
};

}  // namespace

void bind_network(nb::module_& module) {
    nb::class_<Handle>(module, "FlowNetwork")
        .def(nb::init<Node, Node, Node>())
        .def("add_costs", &Handle::add_costs, "amounts"_a, "nodes"_a.none())
        .def("add_edges", &Handle::add_edges, "pairs"_a, "forward"_a, "backward"_a,
             "start"_a.none(), "flow"_a.noconvert())
        .def("add_band", &Handle::add_band, "corner"_a, "offset"_a, "extents"_a, "strides"_a,
             "forward"_a, "backward"_a, "start"_a.none(), "flow"_a.noconvert())
        .def("add_tables", &Handle::add_tables, "scopes"_a, "values"_a, "factors"_a.none(),
             "start"_a.none(), "dual"_a.noconvert())
        .def("add_tents", &Handle::add_tents, "starts"_a, "members"_a, "p"_a, "q"_a,
             "dual"_a.noconvert())
        .def("build", &Handle::build, "threads"_a, "head_start"_a, "seconds"_a = kForever)
        .def("change_costs", &Handle::change_costs, "amounts"_a, "nodes"_a.none())
        .def("limit_steps", &Handle::limit_steps, "steps"_a.none())
        .def("solve", &Handle::solve)
        .def("refresh", &Handle::refresh)
        .def("finish", &Handle::finish)
        .def("write_duals", &Handle::write_duals)
        .def("retire", &Handle::retire)
        .def("source_side", &Handle::source_side)
        .def("bound", &Handle::bound)
        .def("push", &Handle::push)
        .def("residual_graph", &Handle::residual_graph, "seconds"_a = kForever)
        .def("work", &Handle::work)
        .def("state", &Handle::state);

    module.def("zeros", [](std::size_t count) { return to_numpy(Buffer<Int>(count), count); });
    module.def("round_down", [](In<double> values, double cap, double factor, Out<Int> whole) {
        const double* const from = values.data();
        Int* const to = whole.data();
        WithoutGil().interrupt().each(values.size(), [=](std::size_t i) {
            to[i] = Int(std::min(std::max(from[i], -cap), cap) * factor);
        });
    });
    module.def("find_worst_excess", [](In<Int> values, Out<Int> worst) {
        find_worst_excess(values.data(), values.shape(0), values.shape(1), worst.data(),
                          WithoutGil().interrupt());
    });
    module.def("share_with_opposites", [](In<Node> arcs) {
        return Opposites(arcs.data(), arcs.size() / 2).share_of_arcs(WithoutGil().interrupt());
    });
    module.def("join_opposites", [](In<Node> arcs, In<Int> capacities, Out<Node> ends,
                                    Out<Int> forward, Out<Int> backward, Out<Int> places) {
        return Opposites(arcs.data(), arcs.size() / 2)
            .join(capacities.data(), ends.data(), forward.data(), backward.data(), places.data(),
                  WithoutGil().interrupt());
    });
    module.def("flow_on_arcs", [](In<Int> flow, Out<Int> places) {
        flow_on_arcs(flow.data(), places.data(), places.size(), WithoutGil().interrupt());
    });
}

}  // namespace submin
