// The knots of increasing piecewise linear functions, in queues that merge and open at both ends.
#pragma once

#include "base/interrupt.hpp"
#include "base/memory.hpp"

namespace submin {

// A queue is two pairing heaps. The top of one is a leaf of the other, but for ties.
class Knots {
  public:
    // offset + slope * x, with a positive slope. As a knot it lies at its zero. Going right, the
    // function gains an even knot's line, and loses an odd one's.
    struct Line {
        Wide offset;
        Int slope;

        // The value at top / bottom, times bottom.
        Wide at(Wide top, Int bottom) const { return offset * bottom + top * slope; }
    };
    static constexpr std::uint32_t kNone = -1;
    struct Queue {
        std::uint32_t top[2] = {kNone, kNone};  // the leftmost knot, and the rightmost
    };

    void clear(Node functions) {
        knots_.clear();
        knots_.reserve(2 * std::size_t(functions));
    }
    Line line(std::uint32_t k) const { return {knots_[k].offset, knots_[k].slope}; }

    // Two functions have these knots: one begins as `left`, and the other ends as `right`. Removes
    // the knots outside their zeros, and adds the next two knots there.
    void clip(Queue& queue, Line left, Line right, Interrupt& interrupt) {
        trim<0>(queue, left, interrupt);
        trim<1>(queue, right, interrupt);
        const std::uint32_t low = add(left), high = add(right);
        // Nothing is further out than these two. Each is a leaf of the other's heap.
        queue = {{put_above<0>(low, join<0>(queue.top[0], high)),
                  put_above<1>(high, join<1>(queue.top[1], low))}};
    }

    // The same for one function whose knots are of no further use.
    void find_zero(Queue& queue, Line left, Interrupt& interrupt) {
        trim<0, false>(queue, left, interrupt);
        add(left);
        add(left);
    }

    void merge(Queue& into, const Queue& other) {
        into = {{join<0>(into.top[0], other.top[0]), join<1>(into.top[1], other.top[1])}};
    }

  private:
    struct Place {
        std::uint32_t child = kNone, next = kNone, before = kNone;  // before: a sibling, or parent
    };
    struct Knot {
        Wide offset;
        Int slope;
        Place in[2];
    };

    std::uint32_t add(const Line& line) {
        knots_.push_back({line.offset, line.slope, {}});
        return std::uint32_t(knots_.size() - 1);
    }

    // Whether the knot lies further out than the line's zero.
    template <int kEnd>
    bool is_outside(std::uint32_t k, const Line& line) const {
        const Wide value = line.at(-knots_[k].offset, knots_[k].slope);
        return kEnd ? value > 0 : value < 0;
    }

    // Between knots at one place the slope may be anything, but the value there is right.
    template <int kEnd, bool kKeepsOther = true>
    void trim(Queue& queue, Line& end, Interrupt& interrupt) {
        for (std::uint32_t k; (k = queue.top[kEnd]) != kNone && is_outside<kEnd>(k, end);) {
            const bool gains = k % 2 == kEnd;
            end.offset += gains ? knots_[k].offset : -knots_[k].offset;
            end.slope += gains ? knots_[k].slope : -knots_[k].slope;
            remove<kEnd>(queue.top[kEnd], k, interrupt);
            if (kKeepsOther) remove<!kEnd>(queue.top[!kEnd], k, interrupt);
        }
    }

    template <int kEnd>
    std::uint32_t put_above(std::uint32_t a, std::uint32_t b) {
        const std::uint32_t next = std::exchange(knots_[a].in[kEnd].child, b);
        knots_[b].in[kEnd].next = next;
        knots_[b].in[kEnd].before = a;
        if (next != kNone) knots_[next].in[kEnd].before = b;
        return a;
    }

    template <int kEnd>
    std::uint32_t join(std::uint32_t a, std::uint32_t b) {
        if (a == kNone || b == kNone) return a & b;
        return is_outside<kEnd>(b, line(a)) ? put_above<kEnd>(b, a) : put_above<kEnd>(a, b);
    }

    // Joins a knot's children in pairs, and then the pairs from the last to the first.
    template <int kEnd>
    void remove(std::uint32_t& top, std::uint32_t k, Interrupt& interrupt) {
        const auto take = [&](std::uint32_t& list) {
            const std::uint32_t first = list;
            if (first != kNone) list = std::exchange(knots_[first].in[kEnd].next, kNone);
            return first;
        };
        auto [rest, next, before] = knots_[k].in[kEnd];
        if (k == top) {
            top = kNone;
        } else {
            Place& place = knots_[before].in[kEnd];
            (place.child == k ? place.child : place.next) = next;
            if (next != kNone) knots_[next].in[kEnd].before = before;
        }
        std::uint32_t pairs = kNone, all = kNone;
        while (rest != kNone) {
            const std::uint32_t first = take(rest), pair = join<kEnd>(first, take(rest));
            knots_[pair].in[kEnd].next = std::exchange(pairs, pair);
            interrupt.poll();
        }
        while (pairs != kNone) all = join<kEnd>(all, take(pairs));
        top = join<kEnd>(top, all);
    }

    Vector<Knot> knots_;
};

}  // namespace submin
