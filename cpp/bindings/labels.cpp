#include <nanobind/stl/pair.h>

#include "bindings/common.hpp"
#include "labels/bound.hpp"
#include "labels/expansion.hpp"
#include "labels/metric_move.hpp"
#include "labels/signed_smoothing.hpp"

namespace submin {
namespace {

// A model, the arrays that it views, and the state of its moves and its bound.
class LabelHandle {
  public:
    template <class T>
    LabelHandle(In<T> costs, In<Node> ends, In<double> weights, In<double> tables, In<Node> kinds,
                Out<T> least, Out<Label> cheapest)
        : ends_(ends),
          kinds_(kinds),
          weights_(weights),
          tables_(tables),
          model_(Node(costs.shape(0)), Label(costs.shape(1)), costs.data(),
                 {std::uint32_t(ends.size() / 2), ends.data(), weights.data(), weights.size() > 1,
                  tables.data(), tables.shape(0), kinds.size() ? kinds.data() : nullptr},
                 least.data(), cheapest.data(), WithoutGil().interrupt()),
          expansion_(model_) {}

    nb::tuple reduce(In<Label> labels, Label alpha, bool is_whole, double slack, bool truncates,
                     In<bool> held, double seconds) {
        BinaryProblem found = expansion_.reduce(
            labels.data(), alpha, {is_whole, slack, truncates, held.size() ? held.data() : nullptr},
            WithoutGil(seconds).interrupt());
        const auto array = [](auto& values) { return to_numpy(std::move(values), values.size()); };
        const auto edges = [&](BinaryProblem::EdgeList& list) {
            return nb::make_tuple(array(list.ends), array(list.weights));
        };
        return nb::make_tuple(array(found.open), array(found.taken), array(found.costs),
                              edges(found.even), edges(found.one_way), found.round_off);
    }
    void write_move(In<Label> labels, Label alpha, double scale, double cap, Out<Int> costs,
                    Out<Int> weights) {
        const WithoutGil released;
        write_metric_move(model_, labels.data(), alpha, scale, cap, costs.data(), weights.data());
    }
    std::pair<double, double> compare(In<Label> labels, Label alpha, In<Node> moved) {
        const WithoutGil released;
        return expansion_.compare(labels.data(), alpha, moved.data(), moved.size());
    }
    std::pair<double, double> total(In<Label> labels) {
        const WithoutGil released;
        return model_.total(labels.data());
    }
    void descend(In<Node> nodes, Out<Label> labels) {
        model_.descend({nodes.data(), nodes.data() + nodes.size()}, labels.data(),
                       WithoutGil().interrupt());
    }
    bool has_parallel_edges() const { return model_.has_parallel_edges(); }
    double greatest_reach() const {
        return std::accumulate(&model_.reach[0], &model_.reach[model_.nodes], 0.,
                               [](double a, double b) { return std::max(a, b); });
    }
    double pass_messages(double cap, double seconds) {
        WithoutGil released(seconds);
        if (!messages_) messages_.emplace(model_, cap, released.interrupt());
        return messages_->pass(released.interrupt());
    }

  private:
    In<Node> ends_;
    In<Node> kinds_;
    In<double> weights_, tables_;
    LabelModel model_;
    Expansion expansion_;
    std::optional<MessagePassing> messages_;
};

template <class T>
void add_constructor(nb::class_<LabelHandle>& kind) {
    kind.def(nb::init<In<T>, In<Node>, In<double>, In<double>, In<Node>, Out<T>, Out<Label>>(),
             "costs"_a.noconvert(), "ends"_a, "weights"_a, "tables"_a, "kinds"_a,
             "least"_a.noconvert(), "cheapest"_a.noconvert());
}

}  // namespace

void bind_labels(nb::module_& module) {
    module.def("smooth_signed", [](In<Node> ends, In<double> weights, Out<double> excess,
                                   Out<double> flow, bool is_whole, double seconds) {
        SignedSmoothing(weights.size(), ends.data(), weights.data(), excess.data(), flow.data(),
                        is_whole)
            .run(WithoutGil(seconds).interrupt());
    });
    nb::class_<LabelHandle> kind(module, "LabelGraph");
    add_constructor<Int>(kind);
    add_constructor<double>(kind);
    kind.def("reduce", &LabelHandle::reduce)
        .def("write_move", &LabelHandle::write_move)
        .def("compare", &LabelHandle::compare)
        .def("total", &LabelHandle::total)
        .def("descend", &LabelHandle::descend, "nodes"_a, "labels"_a.noconvert())
        .def("has_parallel_edges", &LabelHandle::has_parallel_edges)
        .def("greatest_reach", &LabelHandle::greatest_reach)
        .def("pass_messages", &LabelHandle::pass_messages);
}

}  // namespace submin
