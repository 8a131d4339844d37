// The rotation of a drawing with straight edges. It need not be planar: the caller tests that.
#pragma once

#include "planar/faces.hpp"

namespace submin::planar {

// Grows with the angle of (x, y), from -1 to 3. It is never NaN for finite x and y.
inline double bearing(double x, double y) {
    const double size = std::abs(x) + std::abs(y), slope = size > 0 ? y / size : 0;
    return x < 0 ? 2 - slope : slope;
}

// `coordinates` has a finite x and y for each node of the input.
inline Rotation rotation_of_drawing(const SimpleGraph& graph, const double* coordinates,
                                    Interrupt& interrupt) {
    Vector<double> x(graph.nodes()), y(graph.nodes());
    for (Index v = 0; v < graph.nodes(); ++v) {  // in quarters, so that no difference overflows
        x[graph.rank[v]] = coordinates[2 * v] / 4;
        y[graph.rank[v]] = coordinates[2 * v + 1] / 4;
    }
    Rotation next(graph.tail.size());
    std::vector<std::pair<double, Index>> around;
    for (Index v = 0; v < graph.nodes(); ++v, interrupt.poll()) {
        around.clear();
        for (Index at = graph.first[v]; at < graph.first[v + 1]; ++at) {
            const Index d = graph.darts[at], w = graph.head(d);
            around.emplace_back(bearing(x[w] - x[v], y[w] - y[v]), d);
        }
        std::sort(around.begin(), around.end());
        for (std::size_t i = 0; i < around.size(); ++i)
            next[around[i].second] = around[i + 1 < around.size() ? i + 1 : 0].second;
    }
    return next;
}

}  // namespace submin::planar
