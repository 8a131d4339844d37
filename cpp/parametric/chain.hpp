// The prox of a cut function on a chain, as a taut string, in linear time and exact integers.
//
// Plot the running sum of weight * x against that of the weights. It differs from the running sum
// of the pulls, weight * center, by the flow on each edge, so the capacities are the walls of a
// tube. The answer is the shortest string through the tube, and x is its slope.
#pragma once

#include "base/interrupt.hpp"
#include "base/memory.hpp"

namespace submin {

// Edge e joins the elements e and e + 1. In their units, pulls and finite capacities are below
// 2^61, the weights' sum is below 2^62, and that sum times the tube's height is below 2^125.
struct Chain {
    Node size;
    const double *center, *weight, *capacity;
    bool even_weights, even_capacities;  // one number serves all
    const Node* ends;                    // of directed edges, or else null
    double unit, weight_unit;            // powers of two, but an even weight is its own unit
    double infinite;                     // a capacity of this much is no wall
};

template <bool kEven>
class TautString {
  public:
    TautString(const Chain& chain, double* x)
        : chain_(chain), x_(x), scale_(1 / chain.unit), weight_scale_(1 / chain.weight_unit) {}

    // Scans are quicker than hulls, but may be quadratic. They need undirected, finite edges.
    void solve(bool may_scan, Interrupt& interrupt) const {
        Node done = 0;
        Int inflow = 0;
        for (Int credit = may_scan * kScansEach * chain_.size; credit > 0;) {
            fix_singles(done, inflow, interrupt);
            credit -= scan(done, inflow, interrupt);
            if (done == chain_.size) return;
        }
        follow_hulls(done, inflow, interrupt);
    }

  private:
    static constexpr Int kScansEach = 4;

    // A step in the plot, which ends after `count` elements.
    struct Stretch {
        Wide height;
        std::uint64_t weight;
        Node count;
    };
    // A convex or concave line from the string's last fixed point to the latest wall of its side.
    // `rest` leads on from there to the sum of the pulls.
    struct Hull {
        Buffer<Stretch> room;
        Stretch *first, *end;
        Stretch rest;

        Hull(Node size, Int inflow)
            : room(size), first(room.data()), end(first), rest{inflow, 0, 0} {}
    };

    Int pull(Node v) const { return Int(chain_.center[v] * chain_.weight[kEven ? 0 : v] * scale_); }
    std::uint64_t weight(Node v) const { return kEven ? 1 : Int(chain_.weight[v] * weight_scale_); }
    double capacity(Node e) const { return chain_.capacity[chain_.even_capacities ? 0 : e]; }
    Int wall(Node e) const { return e + 1 < chain_.size ? Int(capacity(e) * scale_) : 0; }

    static bool is_flatter(const Stretch& a, const Stretch& b) {
        return a.height * b.weight < b.height * a.weight;
    }

    double slope(double height, std::uint64_t weight) const {
        return height * chain_.unit / (double(Int(weight)) * chain_.weight_unit);
    }

    // The string runs straight over this stretch, which begins after the elements that are `done`.
    [[gnu::always_inline]] void fix(Node& done, const Stretch& stretch) const {
        // Two halves that floats hold exactly are rounded once, and need no library call.
        const double high = double(Int(stretch.height >> 48)) * 0x1p48;
        const double x = slope(high + double(Int(stretch.height) & 0xffffffffffff), stretch.weight);
        x_[done] = x;
        while (++done < stretch.count) x_[done] = x;
    }

    // Under light capacities most stretches are one element. This fixes a run of them without a
    // branch on whether the string turns up or down, which no processor could predict.
    [[gnu::always_inline]] void fix_singles(Node& done, Int& inflow, Interrupt& interrupt) const {
        using Product = std::conditional_t<kEven, Int, Wide>;
        for (Node v = done; v + 1 < chain_.size; done = ++v) {
            const Int own = pull(v) + inflow, next = pull(v + 1), gap = wall(v),
                      later = wall(v + 1);
            const Product rise = Product(next) * Int(weight(v)) - Product(own) * Int(weight(v + 1));
            const Product room =
                Product(gap + later) * Int(weight(v)) + Product(gap) * Int(weight(v + 1));
            if (std::max(rise, -rise) <= room) return;
            inflow = gap * (1 - 2 * (rise > 0));
            x_[v] = slope(double(own - inflow), weight(v));
            if (!(v & 0xfff)) interrupt.poll(0x1000);
        }
    }

    // Narrows the slopes that stay in the tube until none is left, and fixes one stretch, as Condat
    // (2013) does. Returns how many elements it has read.
    [[gnu::always_inline]] Node scan(Node& done, Int& inflow, Interrupt& interrupt) const {
        Wide height = inflow + pull(done);
        std::uint64_t width = weight(done);
        Stretch upper{height + wall(done), width, done + 1},
            lower{height - wall(done), width, done + 1};
        bool rises = false;
        Node v = done + 1;
        for (; v < chain_.size; ++v) {
            if (!(v & 0xfff)) interrupt.poll(0x1000);
            height += pull(v);
            width += weight(v);
            const Int gap = wall(v);
            const Stretch top{height + gap, width, v + 1}, bottom{height - gap, width, v + 1};
            if (!is_flatter(upper, top)) {
                if (is_flatter(top, lower)) break;
                upper = top;
            }
            if (!is_flatter(bottom, lower)) {
                if ((rises = is_flatter(upper, bottom))) break;
                lower = bottom;
            }
        }
        const Node read = v - done;
        if (rises)
            fix(done, upper);
        else
            fix(done, lower);
        inflow = rises ? -wall(done - 1) : wall(done - 1);
        return read;
    }

    // Keeps the shortest lines to both ends of the tube's mouth. Each stretch joins and leaves
    // once.
    void follow_hulls(Node done, Int inflow, Interrupt& interrupt) const {
        Hull upper(chain_.size - done, inflow), lower(chain_.size - done, inflow);
        for (Node v = done; v < chain_.size; ++v) {
            if (!(v & 0xfff)) interrupt.poll(0x1000);
            const bool is_last = v + 1 == chain_.size;
            const bool is_arc = chain_.ends && !is_last;
            const bool is_finite = is_last || capacity(v) < chain_.infinite;
            const bool shuts_above = is_arc && chain_.ends[2 * std::size_t(v)] == v;
            const bool shuts_below = is_arc && !shuts_above;
            const Int own = pull(v), gap = is_finite ? wall(v) : 0;
            upper.rest = {upper.rest.height + own, upper.rest.weight + weight(v), v + 1};
            lower.rest = {lower.rest.height + own, lower.rest.weight + weight(v), v + 1};
            if (is_finite || shuts_above) extend<true>(upper, lower, shuts_above ? 0 : gap, done);
            if (is_finite || shuts_below) extend<false>(lower, upper, shuts_below ? 0 : -gap, done);
        }
        fix(done, *lower.first);
    }

    // Leads a hull on to the wall that is `offset` above the sum of the pulls.
    template <bool kUpper>
    [[gnu::always_inline]] void extend(Hull& own, Hull& other, Int offset, Node& done) const {
        const auto bends = [](const Stretch& a, const Stretch& b) {
            return kUpper ? is_flatter(a, b) : is_flatter(b, a);
        };
        Stretch next{own.rest.height + offset, own.rest.weight, own.rest.count};
        own.rest = {-offset, 0, 0};
        while (own.end != own.first && !bends(own.end[-1], next)) {
            --own.end;
            next.height += own.end->height;
            next.weight += own.end->weight;
        }
        if (own.end == own.first) {
            // Where the line to the wall would cross the other hull, the string follows that hull.
            for (; other.first != other.end && bends(next, *other.first); ++other.first) {
                fix(done, *other.first);
                next.height -= other.first->height;
                next.weight -= other.first->weight;
            }
            own.first = own.end = own.room.data();
        }
        *own.end++ = next;
    }

    const Chain chain_;
    double* const x_;
    const double scale_, weight_scale_;
};

// Whether edge e joins the elements e and e + 1, in either order, for every e.
inline bool is_chain(const Node* ends, Node edges) {
    Node wrong = 0;
    for (Node e = 0; e < edges; ++e) {
        const Node u = ends[2 * std::size_t(e)] - e, v = ends[2 * std::size_t(e) + 1] - e;
        wrong |= ((u | v) ^ 1) | (u & v);
    }
    return !wrong;
}

}  // namespace submin
