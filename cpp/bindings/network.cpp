#include <nanobind/stl/optional.h>
#include <nanobind/stl/vector.h>

#include "common.hpp"
#include "network_choice.hpp"
#include "tables.hpp"
#include "tents.hpp"

namespace submin {
namespace {

template <class T>
using Maybe = std::optional<In<T>>;

// A blueprint, the arrays that it views, and the network once it is built.
struct Handle {
    Blueprint blueprint;
    std::vector<nb::ndarray<nb::ro>> held;
    std::unique_ptr<Network> network;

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

template <class Work>
auto without_gil(double seconds, Work&& work) {
    nb::gil_scoped_release released;
    Pulse pulse = python_pulse(seconds);
    return work(pulse);
}

constexpr double kForever = std::numeric_limits<double>::infinity();

}  // namespace

void bind_network(nb::module_& module) {
    using namespace nb::literals;
    nb::class_<Handle>(module, "Network")
        .def("__init__",
             [](Handle* self, Node nodes, Node source, Node sink) {
                 new (self) Handle{{nodes, source, sink, 1, true, {}, {}, {}}, {}, {}};
             })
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
                band.corner = corner, band.offset = offset;
                band.extents = std::move(extents), band.strides = std::move(strides);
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
                 self.blueprint.threads = threads, self.blueprint.head_start = head_start;
                 self.network = without_gil(
                     kForever, [&](Pulse& pulse) { return build_network(self.blueprint, pulse); });
             })
        .def("solve",
             [](Handle& self, double seconds) {
                 without_gil(seconds, [&](Pulse& pulse) { self.network->solve(pulse); });
             })
        .def("refresh",
             [](Handle& self, double seconds) {
                 return without_gil(seconds,
                                    [&](Pulse& pulse) { return self.network->refresh(pulse); });
             })
        .def("finish",
             [](Handle& self, bool maximal, Out<bool> mask, double seconds) {
                 without_gil(seconds, [&](Pulse& pulse) {
                     self.network->finish(maximal, mask.data(), pulse);
                 });
             })
        .def("write_duals",
             [](Handle& self) {
                 without_gil(kForever, [&](Pulse& pulse) { self.network->write_duals(pulse); });
             })
        .def("source_side",
             [](Handle& self, Out<bool> mask) { self.network->source_side(mask.data()); })
        .def("bound", [](Handle& self) { return to_python(self.network->bound()); })
        .def("residual_graph",
             [](Handle& self) {
                 ResidualGraph graph = self.network->residual_graph();
                 return nb::make_tuple(
                     to_numpy(std::move(graph.pairs)), to_numpy(std::move(graph.forward)),
                     to_numpy(std::move(graph.backward)), to_numpy(std::move(graph.excess)));
             })
        .def("push", [](Handle& self, In<Int> flow) { self.network->push(flow.data()); });

    module.def("zeros", [](std::size_t count) {
        auto held = std::make_unique<Buffer<Int>>(count);
        nb::capsule owner(held.get(),
                          [](void* p) noexcept { delete static_cast<Buffer<Int>*>(p); });
        return nb::ndarray<nb::numpy, Int>(held.release()->data(), {count}, owner);
    });
}

}  // namespace submin
