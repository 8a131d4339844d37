#include <nanobind/stl/vector.h>

#include "bindings/common.hpp"
#include "network/fitted_network.hpp"
#include "network/opposites.hpp"
#include "terms/tables.hpp"
#include "terms/tents.hpp"

namespace submin {
namespace {

// A blueprint, the arrays that it views, and the network once it is built.
struct Handle {
    Blueprint blueprint;
    std::vector<nb::ndarray<nb::ro>> held;
    std::optional<FittedNetwork> built;
    Int most_steps = Interrupt::kNoLimit;  // for each call that takes seconds

    Handle(Node nodes, Node source, Node sink)
        : blueprint{nodes, source, sink, 1, true, {}, {}, {}} {}
    Network& network() { return built.value().network(); }
    Strategy& strategy() { return built.value().strategy(); }

    template <class Array>
    auto* hold(const Array& array) {
        held.emplace_back(array);
        return array.data();
    }
    template <class T>
    const T* hold(const Maybe<T>& array) {
        return array ? hold(*array) : nullptr;
    }
    Edges& add_edges(const In<Int>& forward, const In<Int>& backward, const Maybe<Int>& start,
                     const Out<Int>& flow) {
        return blueprint.edges.emplace_back(Edges{flow.size(),
                                                  {hold(forward), forward.size() > 1},
                                                  {hold(backward), backward.size() > 1},
                                                  hold(start),
                                                  hold(flow)});
    }
};

// Returns run(interrupt), which runs without the GIL.
template <class Run>
auto without_gil(Run&& run, double seconds = kForever, Int most_steps = Interrupt::kNoLimit) {
    const nb::gil_scoped_release released;
    Interrupt interrupt = python_interrupt(seconds, most_steps);
    return run(interrupt);
}

nb::dict describe_work(Handle& self) {
    const Work& work = self.network().work();
    nb::dict counts;
    counts["flows"] = work.flows;
    counts["pushes"] = work.pushes;
    counts["refreshes"] = work.refreshes;
    counts["forest_runs"] = work.forest_runs;
    counts["restarts"] = work.restarts;
    counts["pseudoflow_runs"] = work.pseudoflow_runs;
    counts["engine_switches"] = work.engine_switches;
    counts["slabs_begun"] = work.slabs_begun;
    counts["slabs_solved"] = work.slabs_solved;
    counts["smoothings"] = work.smoothings;
    counts["exact_finishes"] = work.exact_finishes;
    counts["widenings"] = work.widenings;
    counts["layout"] = self.built->is_stencil() ? "stencil" : "adjacency";
    counts["capacity_bits"] = self.built->capacity_bits();
    return counts;
}

nb::tuple describe_state(Handle& self) {
    constexpr const char* kArcs[] = {"empty", "plain", "lent"};
    constexpr const char* kCuts[] = {"unknown", "outdated", "minimum", "exact"};
    return nb::make_tuple(kArcs[int(self.network().arc_state())],
                          kCuts[int(self.network().cut_state())]);
}

nb::object residual_graph(Handle& self) {
    auto graph = without_gil([&](Interrupt& stop) { return self.network().residual_graph(stop); });
    if (!graph) return nb::none();
    return nb::make_tuple(to_numpy(graph->pairs), to_numpy(graph->forward),
                          to_numpy(graph->backward), to_numpy(graph->excess));
}

}  // namespace

void bind_network(nb::module_& module) {
    nb::class_<Handle>(module, "Network")
        .def(nb::init<Node, Node, Node>())
        .def(
            "add_costs",
            [](Handle& self, In<Int> amounts, Maybe<Node> nodes) {
                self.blueprint.costs.push_back(
                    {amounts.size(), self.hold(nodes), self.hold(amounts)});
            },
            "amounts"_a, "nodes"_a.none())
        .def(
            "add_edges",
            [](Handle& self, In<Node> pairs, In<Int> forward, In<Int> backward, Maybe<Int> start,
               Out<Int> flow) {
                self.add_edges(forward, backward, start, flow).pairs = self.hold(pairs);
            },
            "pairs"_a, "forward"_a, "backward"_a, "start"_a.none(), "flow"_a.noconvert())
        .def(
            "add_band",
            [](Handle& self, Node corner, Node offset, std::vector<Int> extents,
               std::vector<Int> strides, In<Int> forward, In<Int> backward, Maybe<Int> start,
               Out<Int> flow) {
                Edges& band = self.add_edges(forward, backward, start, flow);
                band.corner = corner;
                band.offset = offset;
                band.extents = std::move(extents);
                band.strides = std::move(strides);
            },
            "corner"_a, "offset"_a, "extents"_a, "strides"_a, "forward"_a, "backward"_a,
            "start"_a.none(), "flow"_a.noconvert())
        .def(
            "add_tables",
            [](Handle& self, In<Node> scopes, In<Int> values, Maybe<Int> factors, Maybe<Int> start,
               Out<Int> dual) {
                self.blueprint.terms.push_back(make_tables(
                    {scopes.shape(0), int(scopes.shape(1)), self.hold(scopes), self.hold(values),
                     values.shape(0) == 1, self.hold(factors), self.hold(start), self.hold(dual)}));
            },
            "scopes"_a, "values"_a, "factors"_a.none(), "start"_a.none(), "dual"_a.noconvert())
        .def(
            "add_tents",
            [](Handle& self, In<Int> starts, In<Node> members, In<Int> p, In<Int> q,
               Out<Int> dual) {
                self.blueprint.terms.push_back(std::make_unique<Tents>(
                    starts.size() - 1, self.hold(members), self.hold(starts), self.hold(p),
                    self.hold(q), self.hold(dual)));
            },
            "starts"_a, "members"_a, "p"_a, "q"_a, "dual"_a.noconvert())
        .def("build",
             [](Handle& self, int threads, bool head_start) {
                 self.blueprint.threads = threads;
                 self.blueprint.head_start = head_start;
                 without_gil([&](Interrupt& stop) { self.built.emplace(self.blueprint, stop); });
             })
        .def(
            "change_costs",
            [](Handle& self, In<Int> amounts, Maybe<Node> nodes) {
                const Costs change{amounts.size(), nodes ? nodes->data() : nullptr, amounts.data()};
                without_gil(
                    [&](Interrupt& stop) { self.built.value().change_costs(change, stop); });
            },
            "amounts"_a, "nodes"_a.none())
        .def("solve",
             [](Handle& self, double seconds) {
                 const auto run = [&](Interrupt& stop) { self.strategy().solve(stop); };
                 without_gil(run, seconds, self.most_steps);
             })
        .def("refresh",
             [](Handle& self, double seconds) {
                 const auto run = [&](Interrupt& stop) { return self.network().refresh(stop); };
                 return without_gil(run, seconds, self.most_steps);
             })
        .def("finish",
             [](Handle& self, bool maximal, Out<bool> mask, double seconds) {
                 const auto run = [&](Interrupt& stop) {
                     self.strategy().finish(maximal, mask.data(), stop);
                 };
                 without_gil(run, seconds, self.most_steps);
             })
        .def("write_duals",
             [](Handle& self) {
                 without_gil([&](Interrupt& stop) { self.network().write_duals(stop); });
             })
        .def("source_side",
             [](Handle& self, Out<bool> mask) { self.network().source_side(mask.data()); })
        .def("bound", [](Handle& self) { return to_python(self.network().bound()); })
        .def("residual_graph", residual_graph)
        .def("push", [](Handle& self, In<Int> flow) { self.network().push(flow.data()); })
        .def(
            "limit_steps",
            [](Handle& self, std::optional<Int> steps) {
                self.most_steps = steps.value_or(Interrupt::kNoLimit);
            },
            "steps"_a.none())
        .def("work", describe_work)
        .def("state", describe_state);

    module.def("zeros", [](std::size_t count) { return to_numpy(Buffer<Int>(count), count); });
    module.def("share_with_opposites", [](In<Node> arcs) {
        const Opposites opposites(arcs.data(), arcs.size() / 2);
        return without_gil([&](Interrupt& stop) { return opposites.share_of_arcs(stop); });
    });
    module.def("join_opposites", [](In<Node> arcs, In<Int> capacities, Out<Node> ends,
                                    Out<Int> forward, Out<Int> backward, Out<Int> places) {
        return without_gil([&](Interrupt& stop) {
            return Opposites(arcs.data(), arcs.size() / 2)
                .join(capacities.data(), ends.data(), forward.data(), backward.data(),
                      places.data(), stop);
        });
    });
    module.def("flow_on_arcs", [](In<Int> flow, Out<Int> places) {
        without_gil([&](Interrupt& stop) {
            flow_on_arcs(flow.data(), places.data(), places.size(), stop);
        });
    });
}

}  // namespace submin
