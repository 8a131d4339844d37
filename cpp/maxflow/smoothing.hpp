// A head start for the flow. Each edge in turn evens out the excess at its two ends, overshooting
// so as to converge faster. This cancels noise far more cheaply than augmenting paths do, and
// leaves whole regions with one sign. Any flow within the capacities is a valid start, so nothing
// here has to be accurate.
#pragma once

#include "base/threads.hpp"
#include "base/vectors.hpp"
#include "maxflow/max_flow.hpp"

namespace submin {

constexpr Node kFewestSmoothed = 256;  // nodes of a stencil network

// Near 1 where an edge could carry far more than its tail holds, and 0 where that holds nothing.
inline double mobility(double capacity, double excess) {
    return excess == 0 ? 0 : capacity / (capacity + 2 * std::abs(excess));
}

// Consecutive nodes of a stencil network, in 16 bits, with a plane for the excesses and one for
// each slot. A plane has the even nodes and then the odd ones, so that a run of edges is a run in
// memory at both ends even if they join consecutive nodes.
class SmallSlab {
  public:
    using Small = std::int16_t;
    static constexpr int kMost = (1 << 14) - 1;  // Two of these still add up in 16 bits.

    SmallSlab(std::vector<Node> offsets, Node most_nodes)
        : offsets_(std::move(offsets)),
          half_((most_nodes / 2 + 2048) / 2048 * 2048 + 96),
          planes_((2 * offsets_.size() + 1) * 2 * half_) {}

    Node count = 0;
    Small* excess(int odd) const { return &planes_[odd * half_]; }
    Small* room(Slot j, int odd) const { return excess(odd) + (j + 1) * plane_size(); }
    std::size_t plane_size() const { return 2 * half_; }

    // The last passes overshoot less and less, so that they leave no ripples. Several follow each
    // other closely through the slab, while it is in the cache.
    void smooth(int passes, Interrupt& interrupt) {
        const Node lag = (offsets_.back() / kRun + 2) * kRun;
        const int together = std::clamp(kInCache / lag / int(2 * offsets_.size() + 1), 1, 8);
        const double most = 0.5 - 3. / (passes + 8);
        for (int first = 0; first < passes; first += together) {
            for (Node front = 0; front < count + (together - 1) * lag; front += kRun)
                for (int pass = first; pass < std::min(first + together, passes); ++pass) {
                    const double fade = std::min(1., 4. * (passes - 1 - pass) / passes);
                    const Node run = front - (pass - first) * lag;
                    if (run >= 0) sweep(run, Small(32768 * (0.5 + most * fade)));
                }
            interrupt.poll(count);
        }
    }

    // How many edges have room from an excess to a deficit.
    Int unsettled() const {
        Int found = 0;
        vectorized([&]() SUBMIN_INLINE {
            each_run(0, count, [&](Small* a, Small* b, Small* ahead, Small* back, int length) {
                int sum = 0;
                for (int i = 0; i < length; ++i)
                    sum += ((a[i] > 0) & (b[i] < 0) & (ahead[i] > 0)) |
                           ((a[i] < 0) & (b[i] > 0) & (back[i] > 0));
                found += sum;
            });
        });
        return found;
    }

  private:
    static constexpr Node kRun = 1024;  // nodes that go through all directions while in the cache
    static constexpr int kInCache = 1 << 18;
    std::vector<Node> offsets_;
    std::size_t half_;
    Buffer<Small> planes_;

    // Visits the edges from some nodes, in runs within which no two share a node.
    template <class Visit>
    SUBMIN_INLINE void each_run(Node begin, Node end, Visit&& visit) const {
        for (Slot d = 0; d < offsets_.size(); ++d)
            for (int odd = 0; odd < 2; ++odd) {
                const Node step = offsets_[d], far = (odd + step) & 1, ahead = (odd + step) / 2;
                const Node last = (std::min(end, count - step) + 1 - odd) / 2;
                const Node longest = far == odd ? ahead : last;
                for (Node i = begin / 2; i < last; i += longest)
                    visit(excess(odd) + i, excess(far) + i + ahead, room(2 * d, odd) + i,
                          room(2 * d + 1, far) + i + ahead, std::min(longest, last - i));
            }
    }

    SUBMIN_INLINE static void even_out(Small* __restrict a, Small* __restrict b,
                                       Small* __restrict ahead, Small* __restrict back, int length,
                                       Small rate) {
        for (int i = 0; i < length; ++i) {
            const Small gap = Small(a[i] - b[i]), wanted = Small(((gap * rate >> 14) + 1) >> 1);
            const Small forward = ahead[i], least = Small(-back[i]);
            const Small most = wanted < forward ? wanted : forward;
            const Small amount = most > least ? most : least;
            a[i] = Small(a[i] - amount);
            b[i] = Small(b[i] + amount);
            ahead[i] = Small(forward - amount);
            back[i] = Small(amount - least);
        }
    }

    void sweep(Node run, Small rate) {
        vectorized([&]() SUBMIN_INLINE {
            each_run(run, run + kRun,
                     [=](auto... edges) SUBMIN_INLINE { even_out(edges..., rate); });
        });
    }
};

// Smooths consecutive nodes of a stencil network, on a copy in 16 bits.
template <class Flow>
class SlabSmoother {
  public:
    SlabSmoother(Flow& flow, Node most_nodes)
        : flow_(flow), slab_(flow.graph.offsets(), most_nodes) {}

    // Returns whether it did anything.
    bool run(Node first, Node count, Interrupt& interrupt) {
        first_ = first;
        slab_.count = count;
        int passes = survey();
        if (passes < 2) return false;
        each_number([](auto& own, Small& copy, Unit unit) { copy = Small(unit.shrunk(own)); },
                    [](Cap& excess, Small& copy, Unit unit, Cap) {
                        copy = Small(excess < 0 ? -unit.shrunk(-excess) : unit.shrunk(excess));
                    });
        const Int arcs = Int(count) * flow_.graph.last(0);
        // It goes on while mending the edges that are left would cost more than as many passes.
        for (int made = 0;; passes = made) {
            slab_.smooth(passes, interrupt);
            made += passes;
            if (made > kEnoughPasses || slab_.unsettled() * kArcsForAnEdge < made * arcs) break;
        }
        each_number(
            [](Room& own, Small& copy, Unit unit) {
                const Room sent = Room(unit.grown(unit.shrunk(own) - copy));
                own = Room(own - sent);
                return sent;
            },
            [](Cap& excess, Small&, Unit, Cap sent) { excess -= sent; });
        return true;
    }

  private:
    using Cap = typename Flow::Excess;
    using Room = typename Flow::Residual;
    using Small = SmallSlab::Small;
    static constexpr int kMedianBits = 9, kFirstPasses = 40, kEnoughPasses = 128;
    static constexpr Int kArcsForAnEdge = 100000;  // that a pass visits while forests mend one edge

    // A power of two. A capacity is rounded down, so that any flow within it may be rounded back,
    // and a flow is rounded alike at both ends.
    struct Unit {
        int up, down;
        int shrunk(Cap x) const {
            return int(std::min<Cap>(x >> down, SmallSlab::kMost >> up)) << up;
        }
        Cap grown(int x) const {
            const Cap whole = (x + (((1 << up) - (x < 0)) >> 1)) >> up;
            return Cap(std::make_unsigned_t<Cap>(whole) << down);
        }
    };

    Flow& flow_;
    SmallSlab slab_;
    Node first_ = 0;
    Unit unit_{};
    std::vector<Cap> sample_;

    // Picks the unit, and returns the passes to begin with.
    int survey() {
        double sum = 0, samples = 1;
        sample_.clear();
        for (Node v = first_; v < first_ + slab_.count; v += 61) {
            const Cap excess = magnitude(flow_.excess[v]);
            for (Slot j = 0; j < flow_.graph.last(v); j += 2, ++samples) {
                const Cap room =
                    Cap(flow_.template outward<1>(v, j)) + flow_.template inward<1>(v, j);
                sum += mobility(double(room), double(excess));
                if (excess && room) sample_.push_back(std::min(excess, room));
            }
        }
        if (sample_.empty()) return 0;
        const auto median = sample_.begin() + sample_.size() / 2;
        std::nth_element(sample_.begin(), median, sample_.end());
        const int shift = kMedianBits - std::ilogb(double(*median));
        unit_ = {std::max(shift, 0), std::max(-shift, 0)};
        return int(kFirstPasses * sum / samples);
    }

    // Visits each node's arcs, and then its excess with the sum of what those visits returned.
    template <class OnArc, class OnExcess>
    void each_number(OnArc on_arc, OnExcess on_excess) {
        const Unit unit = unit_;
        const auto& graph = flow_.graph;
        const std::size_t plane = slab_.plane_size();
        Cap* const excess = &flow_.excess[first_];
        Room* const rooms = &flow_.template outward<1>(first_, 0);
        Small *const even = slab_.excess(0), *const odd = slab_.excess(1);
        const auto visit = [=, &graph](std::size_t i, Small* copy) SUBMIN_INLINE {
            const Slot degree = graph.last(0);
            Cap sum = 0;
            for (Slot j = 0; j < degree; ++j) {
                Room& room = rooms[i * degree + j];
                if constexpr (std::is_void_v<decltype(on_arc(room, *copy, unit))>)
                    on_arc(room, copy[(j + 1) * plane], unit);
                else
                    sum += on_arc(room, copy[(j + 1) * plane], unit);
            }
            on_excess(excess[i], *copy, unit, sum);
        };
        const std::size_t count = slab_.count;
        vectorized([=]() SUBMIN_INLINE {
#ifndef __clang__
#pragma GCC ivdep
#endif
            for (std::size_t i = 0; i < count / 2; ++i) {
                visit(2 * i, even + i);
                visit(2 * i + 1, odd + i);
            }
        });
        if (count % 2) visit(count - 1, even + count / 2);
    }
};

// From a sample of a stencil network's arcs: how many join an excess and a deficit.
template <class Flow>
double share_of_opposite_neighbours(const Flow& flow) {
    double opposite = 0, samples = 1;
    for (Node v = 0; v < flow.graph.nodes(); v += 61)
        for (Slot j = 0; j < flow.graph.last(v); ++j, ++samples) {
            const auto own = flow.excess[v], other = flow.excess[flow.graph.head(v, j)];
            opposite += (own > 0 && other < 0) || (own < 0 && other > 0);
        }
    return opposite / samples;
}

// Slabs of a stencil network are smoothed apart, and so can go to different threads.
template <class Flow>
void smooth(Flow& flow, int threads, Interrupt& interrupt) {
    const Int n = flow.graph.nodes(), margin = Int(flow.graph.node_margin());
    if (n < kFewestSmoothed || !margin) return;
    const Int slabs = std::max<Int>(n / std::max<Int>(1 << 17, 16 * margin), 1);
    const Node size = Node((n + slabs - 1) / slabs);
    std::vector<std::optional<SlabSmoother<Flow>>> smoothers(threads);
    std::atomic<bool> smoothed{false};
    in_parallel(threads, slabs, interrupt, [&](int thread, Int slab, Interrupt& own) {
        if (!smoothers[thread]) smoothers[thread].emplace(flow, size);
        const Node first = Node(slab * size), count = Node(std::min<Int>(size, n - first));
        if (smoothers[thread]->run(first, count, own)) smoothed = true;
    });
    flow.work.smoothings += smoothed;
}

}  // namespace submin
