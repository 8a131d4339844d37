// A head start for the path of a grid: a nearly optimal flow, by over-relaxation in floats.
//
// Each link in turn evens out the heights of its ends, as far as its capacity allows. On a grid
// that takes a fraction of a nanosecond, so hundreds of passes cost less than the flows that they
// spare. Any flow within the capacities is a valid start, so nothing here has to be accurate.
#pragma once

#include "maxflow/smoothing.hpp"
#include "parametric/heights.hpp"

namespace submin {

// Links from a[i] to b[i], none of which share a node. If they are `Even`, all gives are 1.
template <bool Even>
SUBMIN_INLINE inline void even_out(float* __restrict a, float* __restrict b, const float* give_a,
                                   const float* give_b, float* __restrict flow, const float* low,
                                   const float* high, int count, float rate) {
    for (int i = 0; i < count; ++i) {
        const float gap = a[i] - b[i];
        float wanted = flow[i] + (Even ? rate / 2 * gap : rate * gap / (give_a[i] + give_b[i]));
        wanted = wanted < high[i] ? wanted : high[i];
        wanted = wanted > low[i] ? wanted : low[i];
        const float more = wanted - flow[i];
        flow[i] = wanted;
        a[i] -= Even ? more : more * give_a[i];
        b[i] += Even ? more : more * give_b[i];
    }
}

class GridStart {
  public:
    explicit GridStart(Heights& heights)
        : heights_(heights), nodes_(heights.graph.nodes), half_((nodes_ / 32 + 3) * 16) {}

    // Improves the links' flows. Returns false if they are no grid.
    bool run(Interrupt& interrupt) {
        if (nodes_ < kFewestNodes || !find_offsets(interrupt) || !load_links(interrupt))
            return false;
        load_heights(interrupt);
        // Small levels settle at a geometric rate. Wide ones need as many passes as they are wide.
        const double width = std::min<double>(nodes_ / longest(), std::sqrt(nodes_));
        double before = 0;
        for (const int passes : {16, 32, std::min(128, int(width)), std::min(int(width), 2048)}) {
            relax(passes, interrupt);
            const double now = unevenness();
            if (now < 1e-7 || now < std::exchange(before, now) * 3 / std::max(passes, 32)) break;
        }
        each_link(interrupt, [&](Link& l, float* slot, float sign) { l.flow = sign * *slot; });
        return true;
    }

  private:
    static constexpr Node kFewestNodes = 1 << 10, kRun = 512;
    static constexpr std::size_t kMostOffsets = 13;

    // Even nodes come first and odd ones `half_` later, so that no run of links is a chain.
    std::size_t place(Node v) const { return (v & 1) * half_ + (v >> 1); }
    // A direction's flows by the place of their first node, then their lower and upper limits.
    float* flows(std::size_t direction) const { return &slots_[direction * 6 * half_]; }

    Node longest() const { return *std::max_element(offsets_.begin(), offsets_.end()); }

    bool find_offsets(Interrupt& interrupt) {
        Node last = 0;
        interrupt.each(heights_.links, [&](std::uint32_t e) {
            const Node offset = std::abs(heights_.link[e].v - heights_.link[e].u);
            if (offset != std::exchange(last, offset) && offsets_.size() <= kMostOffsets &&
                !std::count(offsets_.begin(), offsets_.end(), offset))
                offsets_.push_back(offset);
        });
        // A short even offset leaves runs too short for vectors.
        const auto is_slow = [](Node offset) { return offset % 2 == 0 && offset < 16; };
        return std::none_of(offsets_.begin(), offsets_.end(), is_slow) && 1 < offsets_.size() &&
               offsets_.size() <= kMostOffsets &&
               offsets_.size() * nodes_ < 3 * std::size_t(heights_.links);
    }

    // Calls visit(link, its flow's slot, -1 if the slot runs against the link).
    template <class Visit>
    void each_link(Interrupt& interrupt, Visit&& visit) {
        std::size_t direction = 0;
        interrupt.each(heights_.links, [&](std::uint32_t e) {
            Link& l = heights_.link[e];
            while (offsets_[direction] != std::abs(l.v - l.u))
                direction = (direction + 1) % offsets_.size();
            visit(l, flows(direction) + place(std::min(l.u, l.v)), l.u < l.v ? 1.f : -1.f);
        });
    }

    // Returns false if two links join the same nodes.
    bool load_links(Interrupt& interrupt) {
        slots_ = Buffer<float>(offsets_.size() * 6 * half_);
        bool is_simple = true;
        each_link(interrupt, [&](const Link& l, float* slot, float sign) {
            const float most = float(heights_.graph.forward[l.id]),
                        least = -float(heights_.graph.backward[l.id]);
            is_simple &= slot[2 * half_] == slot[4 * half_];
            slot[0] = sign * std::clamp(l.flow, least, most);
            slot[2 * half_] = sign > 0 ? least : -most;
            slot[4 * half_] = sign > 0 ? most : -least;
        });
        return is_simple;
    }

    void load_heights(Interrupt& interrupt) {
        heights_.measure(interrupt);
        const double unit = heights_.give(0);
        double mean = 0;
        bool is_even = true;
        for (Node v = 0; v < nodes_; ++v) {
            mean += heights_[v];
            is_even &= heights_.give(v) == unit;
        }
        mean /= nodes_;
        height_ = Buffer<float>(2 * half_);
        if (!is_even) give_ = Buffer<float>(2 * half_);
        interrupt.each(nodes_, [&](Node v) {
            height_[place(v)] = float((heights_[v] - mean) / unit);
            if (!is_even) give_[place(v)] = float(heights_.give(v) / unit);
        });
    }

    // Several passes follow each other through the grid, as closely as they can without changing
    // the result, so that they share the cache.
    void relax(int passes, Interrupt& interrupt) {
        const Int runs = Int(half_) / kRun + 1;
        const Int lag = longest() / (2 * kRun) + 2;
        const int together = int(std::max<Int>(32 / (lag * Int(offsets_.size())), 1));
        const float fading = std::max(4.f, float(passes) / 100);
        const float most = 2 / (1 + std::max(4.f / float(passes), 0.02f));
        for (int first = 0; first < passes; first += together)
            for (Int front = 0; front < runs + lag * together; ++front)
                for (int pass = first; pass < std::min(first + together, passes); ++pass) {
                    const Int run = front - lag * (pass - first);
                    if (run < 0 || run >= runs) continue;
                    // The last passes overshoot less and less, so that they leave no ripples.
                    const float rate =
                        std::min(most, 2 / (1 + fading / (fading + float(passes - 1 - pass))));
                    sweep(Node(run * kRun), rate);
                    interrupt.poll(kRun / 4);
                }
    }

    void sweep(Node begin, float rate) {
        for (std::size_t direction = 0; direction < offsets_.size(); ++direction)
            for (Node odd = 0; odd < 2; ++odd) {
                const Node offset = offsets_[direction];
                const Node end = std::min(begin + kRun, (nodes_ - offset + 1 - odd) / 2);
                const Node apart = offset % 2 ? kRun : offset / 2;
                for (Node i = begin; i < end; i += apart) {
                    const std::size_t a = odd * half_ + i, b = place(2 * i + odd + offset);
                    float* const flow = flows(direction) + a;
                    float *const from = &height_[a], *const to = &height_[b];
                    const float *give = give_.data(), *low = flow + 2 * half_,
                                *high = flow + 4 * half_;
                    const int count = std::min(apart, end - i);
                    vectorized([=]() SUBMIN_INLINE {
                        if (give)
                            even_out<false>(from, to, give + a, give + b, flow, low, high, count,
                                            rate);
                        else
                            even_out<true>(from, to, give, give, flow, low, high, count, rate);
                    });
                }
            }
    }

    // From a sample: the slope along the links that have room, over their capacity.
    double unevenness() const {
        double sum = 0, samples = 1;
        for (std::size_t direction = 0; direction < offsets_.size(); ++direction)
            for (Node v = 0; v < nodes_ - offsets_[direction]; v += 61, ++samples) {
                const float* slot = flows(direction) + place(v);
                const float low = slot[2 * half_], high = slot[4 * half_];
                if (low < *slot && *slot < high)
                    sum += std::abs(height_[place(v)] - height_[place(v + offsets_[direction])]) /
                           (high - low);
            }
        return sum / samples;
    }

    Heights& heights_;
    const Node nodes_;
    const std::size_t half_;
    std::vector<Node> offsets_;
    Buffer<float> height_, give_, slots_;
};

}  // namespace submin
