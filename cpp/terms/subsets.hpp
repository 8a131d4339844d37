// What can be found out about a small submodular function by enumerating its subsets. `value(set)`
// is 0 on the empty set, and `w` is a point of its base polytope. See TermBatch for the contracts.
#pragma once

#include "base/numbers.hpp"

#define SUBMIN_INLINE __attribute__((always_inline))

namespace submin {

template <class Visit, int... I>
[[gnu::always_inline]] inline void unrolled(Visit& visit, std::integer_sequence<int, I...>) {
    (visit(std::integral_constant<int, I>{}), ...);
}

// Calls visit(0), ..., visit(count - 1): as straight code if Count is that number, not 0.
template <int Count, class Visit>
[[gnu::always_inline]] inline void repeat(int count, Visit&& visit) {
    if constexpr (Count > 0)
        unrolled(visit, std::make_integer_sequence<int, Count>{});
    else
        for (int i = 0; i < count; ++i) visit(i);
}

constexpr int kWidestTable = 16;

// Width 0 means that it is known only at run time. The others unroll into straight code.
template <int Width>
class Subsets {
  public:
    void set_width(int width) {
        width_ = width;
        if (Width || slack_.size() >= sets()) return;
        slack_.resize(sets());
        ratio_.resize(sets());
    }
    int k() const { return Width ? Width : width_; }
    unsigned sets() const { return 1u << k(); }

    // With CutFirst, the arcs that leave `inside` get all that they can before any other gets a
    // share. That closes the gap on this one cut in fewer rounds, but proves no rate.
    template <bool CutFirst = false, class Value>
    void inner_graph(Value value, const Int* w, const std::uint8_t* inside, Int* graph) {
        Int fixed_slack[kFixedSets];
        double fixed_ratio[kFixedSets];
        Int* const slack = Width ? fixed_slack : slack_.data();
        double* const ratio = Width ? fixed_ratio : ratio_.data();
        residual(value, w, slack);

        const auto spend = [&](int a, int b) SUBMIN_INLINE {
            const Int spare = least(slack, a, b);
            each_set(a, b, [&](unsigned set) SUBMIN_INLINE { slack[set] -= spare; });
            return spare;
        };
        Int first[Width ? Width * Width : kWidestTable * kWidestTable];
        if constexpr (CutFirst)
            each_arc([&](int a, int b) SUBMIN_INLINE {
                first[a * k() + b] = inside[a] > inside[b] ? spend(a, b) : 0;
            });

        // The outer graph, and its cut function in `ratio`.
        std::fill_n(ratio, sets(), 0.0);
        each_arc([&](int a, int b) SUBMIN_INLINE {
            const Int capacity = graph[a * k() + b] = least(slack, a, b);
            each_set(a, b, [&](unsigned set) SUBMIN_INLINE { ratio[set] += double(capacity); });
        });
        // Scaling each arc by the least ratio on the sets that it leaves keeps every cut under r.
        // The factor absorbs the round-off of the doubles.
        for (unsigned set = 0; set < sets(); ++set)
            ratio[set] = double(slack[set]) * (1 - 0x1p-44) / std::max(ratio[set], 1.0);
        each_arc([&](int a, int b) SUBMIN_INLINE {
            Int& capacity = graph[a * k() + b];
            capacity = Int(double(capacity) * least(ratio, a, b));
            each_set(a, b, [&](unsigned set) SUBMIN_INLINE { slack[set] -= capacity; });
        });
        if (inside)
            each_arc([&](int a, int b) SUBMIN_INLINE {
                if (inside[a] > inside[b])
                    graph[a * k() + b] += CutFirst ? first[a * k() + b] : spend(a, b);
            });
        each_arc([&](int a, int b) SUBMIN_INLINE { graph[a * k() + b] += spend(a, b); });
        for (unsigned set = 0; set < sets(); ++set) SUBMIN_CHECK(slack[set] >= 0);
    }

    template <class Value>
    void mark_reachable(Value value, const Int* w, bool reversed, std::uint8_t* marks) {
        Int fixed_slack[kFixedSets];
        Int* const slack = Width ? fixed_slack : slack_.data();
        residual(value, w, slack);
        // The tight sets are closed under union, so this is the least one that holds the marked.
        unsigned marked = 0, common = ~0u;
        for (int a = 0; a < k(); ++a) marked |= unsigned(marks[a]) << a;
        repeat<Width ? kFixedSets : 0>(int(sets()), [&](unsigned set) SUBMIN_INLINE {
            const unsigned side = set ^ -unsigned(reversed);
            common &= side | -unsigned((slack[set] | (marked & ~side)) != 0);
        });
        for (int b = 0; b < k(); ++b) marks[b] = common >> b & 1;
    }

    template <class Value>
    Int exchange(Value value, const Int* w, int a, int b) {
        Int fixed_slack[kFixedSets];
        Int* const slack = Width ? fixed_slack : slack_.data();
        residual(value, w, slack);
        return least(slack, a, b);
    }

    // The greedy vertices of the scope's order and of its reverse.
    template <class Value>
    void mean_of_two_vertices(Value value, Int* w) const {
        for (int a = 0; a < k(); ++a) {
            const unsigned bit = 1u << a, before = bit - 1, after = sets() - 2 * bit;
            const Int forwards = value(before | bit) - value(before);
            w[a] = (forwards + value(after | bit) - value(after)) >> 1;
        }
    }

    // Moves w into the base polytope: lowers each entry until no set is over, then raises each
    // until a set is tight. No base has an entry below its last marginal, so sums stay in range.
    template <class Value>
    void project(Value value, Int* w) {
        Int fixed_sums[kFixedSets];
        Int* const sums = Width ? fixed_sums : slack_.data();
        const unsigned all = sets() - 1;
        sums[0] = 0;
        for (int a = 0; a < k(); ++a) {
            const unsigned bit = 1u << a;
            w[a] = std::max(w[a], value(all) - value(all ^ bit));
            for (unsigned set = 0; set < bit; ++set)
                w[a] = std::min(w[a], value(set | bit) - sums[set]);
            for (unsigned set = 0; set < bit; ++set) sums[set | bit] = sums[set] + w[a];
        }
        for (int a = 0; a < k() && sums[all] < value(all); ++a) {
            const unsigned bit = 1u << a;
            Int room = value(all) - sums[all];
            for (unsigned set = bit; set <= all; set = (set + 1) | bit)
                room = std::min(room, value(set) - sums[set]);
            for (unsigned set = bit; set <= all; set = (set + 1) | bit) sums[set] += room;
            w[a] += room;
        }
        SUBMIN_CHECK(sums[all] == value(all));
    }

  private:
    static constexpr unsigned kFixedSets = 1u << Width;
    int width_ = Width;
    std::vector<Int> slack_;
    std::vector<double> ratio_;

    template <class Visit>
    [[gnu::always_inline]] void each_arc(Visit&& visit) const {
        // Neighbours in the scope come first, in both directions, so the spare is shared evenly.
        repeat<Width>(k(), [&](auto distance) SUBMIN_INLINE {
            repeat<Width>(k(), [&](auto a) SUBMIN_INLINE {
                if (distance > 0 && a + distance < k()) {
                    visit(a, a + distance);
                    visit(a + distance, a);
                }
            });
        });
    }

    // Visits the sets that hold a and not b.
    template <class Visit>
    [[gnu::always_inline]] void each_set(int a, int b, Visit&& visit) const {
        const unsigned low = (1u << std::min(a, b)) - 1, high = (1u << std::max(a, b)) - 1;
        repeat<kFixedSets / 4>(int(sets() / 4), [&](unsigned rest) SUBMIN_INLINE {
            rest += rest & ~low;
            rest += rest & ~high;
            visit(rest | 1u << a);
        });
    }

    template <class T>
    [[gnu::always_inline]] T least(const T* table, int a, int b) const {
        T found = table[1u << a];
        each_set(a, b, [&](unsigned set) SUBMIN_INLINE { found = std::min(found, table[set]); });
        return found;
    }

    template <class Value>
    [[gnu::always_inline]] void residual(Value value, const Int* w, Int* slack) const {
        slack[0] = 0;
        for (int a = 0; a < k(); ++a)
            for (unsigned set = 0; set < 1u << a; ++set) slack[set | 1u << a] = slack[set] + w[a];
        for (unsigned set = 0; set < sets(); ++set) slack[set] = value(set) - slack[set];
    }
};

}  // namespace submin
