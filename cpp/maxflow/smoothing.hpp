// A head start for the flow. Each edge in turn evens out the excess at its two ends, overshooting
// so as to converge faster. This cancels noise far more cheaply than augmenting paths do, and
// leaves whole regions with one sign. Any flow within the capacities is a valid start, so nothing
// here has to be accurate.
#pragma once

#include "base/threads.hpp"
#include "maxflow/max_flow.hpp"

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__SANITIZE_THREAD__)
#define SUBMIN_VECTORIZED __attribute__((target_clones("avx2", "default")))
#else
#define SUBMIN_VECTORIZED
#endif

namespace submin {

constexpr Node kFewestSmoothed = 256;  // nodes of a stencil network

// Near 1 where an edge could carry far more than its tail holds, and 0 where that holds nothing.
inline double mobility(double capacity, double excess) {
    return excess == 0 ? 0 : capacity / (capacity + 2 * std::abs(excess));
}

// A run of edges from a[Step * i] to b[Step * i], none of which share a node.
template <int Step>
[[gnu::always_inline]] inline void even_out(float* __restrict a, float* __restrict b,
                                            float* __restrict flow, const float* __restrict low,
                                            const float* __restrict high, int count, float rate) {
    for (int i = 0; i < count; ++i) {
        // With Step 2 the ends interleave, and one pointer lets the compiler see that.
        float &from = a[Step * i], &to = Step == 1 ? b[i] : a[2 * i + 1];
        float wanted = flow[i] + rate * (from - to);
        wanted = wanted < high[i] ? wanted : high[i];
        wanted = wanted > low[i] ? wanted : low[i];
        const float more = wanted - flow[i];
        flow[i] = wanted;
        from -= more;
        to += more;
    }
}

SUBMIN_VECTORIZED static void even_out_apart(float* a, float* b, float* flow, const float* low,
                                             const float* high, int count, float rate) {
    even_out<1>(a, b, flow, low, high, count, rate);
}

SUBMIN_VECTORIZED static void even_out_pairs(float* a, float* flow, const float* low,
                                             const float* high, int count, float rate) {
    even_out<2>(a, nullptr, flow, low, high, count, rate);
}

// Smooths consecutive nodes of a stencil network in floats, with one array per direction.
template <class Flow>
class SlabSmoother {
  public:
    SlabSmoother(Flow& flow, Node most_nodes)
        : flow_(flow),
          directions_(flow.graph.last(0) / 2),
          half_(most_nodes / 2 + 24),
          excess_(2 * half_),
          edges_(std::size_t(directions_) * 6 * half_) {}

    // Returns whether it did anything.
    bool run(Node first, Node count, Interrupt& interrupt) {
        first_ = first;
        count_ = count;
        const int passes = passes_worth_making();
        if (passes < 2) return false;
        for (Node i = 0; i < count; ++i) excess_[i] = float(flow_.excess[first + i]);
        each_edge([&](Node v, Slot j, float* edge) {
            edge[0] = 0;
            edge[2 * half_] = -float(flow_.template inward<1>(v, j));
            edge[4 * half_] = float(flow_.template outward<1>(v, j));
        });
        for (int pass = 0; pass < passes; ++pass) {
            // The last passes overshoot less and less, so that they leave no ripples.
            const float fade = std::min(1.f, 4.f * float(passes - 1 - pass) / float(passes));
            sweep(pass ? 0.5f + 0.4f * fade : 0.5f);
            interrupt.poll(count);
        }
        each_edge([&](Node v, Slot j, const float* edge) {
            using Cap = std::decay_t<decltype(flow_.excess[v])>;
            Cap &forward = flow_.template outward<1>(v, j),
                &backward = flow_.template inward<1>(v, j);
            const Cap nearest = Cap(*edge + std::copysign(0.5f, *edge));
            const Cap amount = std::max<Cap>(std::min(nearest, forward), -backward);
            forward -= amount;
            backward += amount;
            flow_.excess[v] -= amount;
            flow_.excess[flow_.graph.head(v, j)] += amount;
        });
        return true;
    }

  private:
    static constexpr Node kRun = 1024;  // nodes that go through all directions while in the cache
    static constexpr double kMostPasses = 40;
    Flow& flow_;
    Slot directions_;
    std::size_t half_;
    Node first_ = 0, count_ = 0;
    // For each direction the flows, their lower and their upper limits. Where neighbours are
    // consecutive, the edges from even nodes come first and those from odd nodes `half_` later.
    Buffer<float> excess_, edges_;

    Node offset(Slot direction) const { return flow_.graph.head(0, 2 * direction); }
    float* edges(Slot direction) const { return &edges_[direction * 6 * half_]; }

    int passes_worth_making() {
        double sum = 0, samples = 1;
        for (Node v = first_; v < first_ + count_; v += 61)
            for (Slot j = 0; j < 2 * directions_; j += 2, ++samples)
                sum += mobility(
                    double(flow_.template outward<1>(v, j) + flow_.template inward<1>(v, j)),
                    double(flow_.excess[v]));
        return int(kMostPasses * sum / samples);
    }

    template <class Visit>
    void each_edge(Visit&& visit) {
        const Node first = first_, count = count_;
        const std::size_t half = half_;
        for (Node run = 0; run < count; run += kRun)
            for (Slot direction = 0; direction < directions_; ++direction) {
                const Node step = offset(direction), end = std::min(run + kRun, count - step);
                float* const edge = edges(direction);
                for (Node i = run; i < end; ++i)
                    visit(first + i, 2 * direction,
                          edge + (step == 1 ? (i & 1) * half + i / 2 : i));
            }
    }

    void sweep(float rate) {
        for (Node run = 0; run < count_; run += kRun)
            for (Slot direction = 0; direction < directions_; ++direction) {
                const Node step = offset(direction), end = std::min(run + kRun, count_ - step);
                for (Node odd = 0; step == 1 && odd < 2; ++odd) {
                    float* edge = edges(direction) + odd * half_ + run / 2;
                    even_out_pairs(&excess_[run + odd], edge, edge + 2 * half_, edge + 4 * half_,
                                   (end - run + 1 - odd) / 2, rate);
                }
                for (Node i = run; step > 1 && i < end; i += step) {
                    float* edge = edges(direction) + i;
                    even_out_apart(&excess_[i], &excess_[i + step], edge, edge + 2 * half_,
                                   edge + 4 * half_, std::min(step, end - i), rate);
                }
            }
    }
};

// From a sample of a stencil network's arcs: how many join an excess and a deficit.
template <Slot Degree, class Cap>
double share_of_opposite_neighbours(const MaxFlow<Stencil<Degree>, Cap>& flow) {
    double opposite = 0, samples = 1;
    for (Node v = 0; v < flow.graph.nodes(); v += 61)
        for (Slot j = 0; j < flow.graph.last(v); ++j, ++samples) {
            const Cap own = flow.excess[v], other = flow.excess[flow.graph.head(v, j)];
            opposite += (own > 0 && other < 0) || (own < 0 && other > 0);
        }
    return opposite / samples;
}

// Slabs that fit the cache are smoothed apart, and so can go to different threads.
template <Slot Degree, class Cap>
void smooth(MaxFlow<Stencil<Degree>, Cap>& flow, int threads, Interrupt& interrupt) {
    const Int n = flow.graph.nodes(), margin = Int(flow.graph.node_margin());
    if (n < kFewestSmoothed || !margin) return;
    const Int slabs = std::max<Int>(n / std::max<Int>(1 << 17, 16 * margin), 1);
    const Node size = Node((n + slabs - 1) / slabs);
    std::vector<std::optional<SlabSmoother<MaxFlow<Stencil<Degree>, Cap>>>> smoothers(threads);
    std::atomic<bool> smoothed{false};
    in_parallel(threads, slabs, interrupt, [&](int thread, Int slab, Interrupt& own) {
        if (!smoothers[thread]) smoothers[thread].emplace(flow, size);
        const Node first = Node(slab * size), count = Node(std::min<Int>(size, n - first));
        if (smoothers[thread]->run(first, count, own)) smoothed = true;
    });
    flow.work.smoothings += smoothed;
}

}  // namespace submin
