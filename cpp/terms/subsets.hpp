// What can be found out about a small submodular function by enumerating its subsets. `value(set)`
// is 0 on the empty set, and `w` is a point of its base polytope. See TermBatch for the contracts.
#pragma once

#include <cstring>

#include "base/memory.hpp"
#include "base/vectors.hpp"

// A loop over a row. Compilers that unroll it first do not make it into vectors.
#define SUBMIN_LANES(lane) _Pragma("GCC unroll 2") for (unsigned lane = 0; lane < kLanes; ++lane)

namespace submin {

template <class Visit, int... I>
SUBMIN_INLINE inline void unrolled(Visit& visit, std::integer_sequence<int, I...>) {
    (visit(std::integral_constant<int, I>{}), ...);
}

// Calls visit(0), ..., visit(count - 1): as straight code if Count is that number, not 0.
template <int Count, class Visit>
SUBMIN_INLINE inline void repeat(int count, Visit&& visit) {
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
        narrow_slack_.resize(sets());
        ratio_.resize(sets());
    }
    int k() const { return Width ? Width : width_; }
    unsigned sets() const { return 1u << k(); }

    // With CutFirst, the arcs that leave `inside` get all that they can before any other gets a
    // share. That closes the gap on this one cut in fewer rounds, but proves no rate.
    template <bool CutFirst = false, class Value>
    void inner_graph(Value value, const Int* w, const std::uint8_t* inside, Int* graph) {
        with_slack(value, w, [&](Int* slack) SUBMIN_INLINE {
            if constexpr (!Width) {
                Int bits = 0;
                std::int32_t* const narrow = narrow_slack_.data();
                for (std::size_t set = 0, all = sets(); set < all; ++set) {
                    bits |= slack[set];
                    narrow[set] = std::int32_t(slack[set]);
                }
                if (!(bits >> 31)) return graph_under<CutFirst>(narrow, inside, graph);
            }
            graph_under<CutFirst>(slack, inside, graph);
        });
    }

    template <class Value>
    void mark_reachable(Value value, const Int* w, bool reversed, std::uint8_t* marks) {
        with_slack(value, w, [&](const Int* slack) SUBMIN_INLINE {
            // The tight sets are closed under union, so this is the least one that holds the
            // marked.
            unsigned marked = 0, common = ~0u;
            for (int a = 0; a < k(); ++a) marked |= unsigned(marks[a]) << a;
            repeat<Width ? kFixedSets : 0>(int(sets()), [&](int set) SUBMIN_INLINE {
                const unsigned side = unsigned(set) ^ -unsigned(reversed);
                common &= side | -unsigned((slack[set] | (marked & ~side)) != 0);
            });
            for (int b = 0; b < k(); ++b) marks[b] = common >> b & 1;
        });
    }

    template <class Value>
    Int exchange(Value value, const Int* w, int a, int b) {
        return with_slack(value, w,
                          [&](const Int* slack) SUBMIN_INLINE { return least(slack, a, b); });
    }

    // The greedy vertex of the scope's order.
    template <class Value>
    void vertex(Value value, Int* w) const {
        for (int a = 0; a < k(); ++a) w[a] = value((2u << a) - 1) - value((1u << a) - 1);
    }

    // That vertex and the one of the reverse order.
    template <class Value>
    void mean_of_two_vertices(Value value, Int* w) const {
        vertex(value, w);
        for (int a = 0; a < k(); ++a) {
            const unsigned bit = 1u << a, after = sets() - 2 * bit;
            w[a] = (w[a] + value(after | bit) - value(after)) >> 1;
        }
    }

    // Moves w into the base polytope: lowers each entry until no set is over, then raises each
    // until a set is tight. No base has an entry below its last marginal, so sums stay in range.
    template <class Value>
    void project(Value value, Int* w) {
        vectorized<!Width>([&]() SUBMIN_INLINE {
            Int fixed_sums[kFixedSets];
            Int* const sums = Width ? fixed_sums : slack_.data();
            const std::size_t all = sets() - 1;
            sums[0] = 0;
            for (int a = 0; a < k(); ++a) {
                const std::size_t bit = std::size_t(1) << a;
                Int own = std::max(w[a], value(all) - value(all ^ bit));
                for (std::size_t set = 0; set < bit; ++set)
                    own = std::min(own, value(set + bit) - sums[set]);
                for (std::size_t set = 0; set < bit; ++set) sums[set + bit] = sums[set] + own;
                w[a] = own;
            }
            for (int a = 0; a < k() && sums[all] < value(all); ++a) {
                const std::size_t bit = std::size_t(1) << a;
                Int room = value(all) - sums[all];
                for (std::size_t set = bit; set <= all; set = (set + 1) | bit)
                    room = std::min(room, value(set) - sums[set]);
                for (std::size_t set = bit; room && set <= all; set = (set + 1) | bit)
                    sums[set] += room;
                w[a] += room;
            }
            SUBMIN_CHECK(sums[all] == value(all));
        });
    }

  private:
    static constexpr unsigned kFixedSets = 1u << Width;
    // A wide table is worked on in rows: a set's first columns are its lane, and the rest its row.
    static constexpr unsigned kLaneBits = 4, kLanes = 1 << kLaneBits;
    using Ratio = std::conditional_t<Width != 0, double, float>;
    static constexpr Ratio kUnderRoundOff = 1 - 256 * std::numeric_limits<Ratio>::epsilon();
    int width_ = Width;
    Vector<Int> slack_;
    Vector<std::int32_t> narrow_slack_;
    Vector<Ratio> ratio_;

    // Calls use(slack), where slack[set] = value(set) - w(set).
    template <class Value, class Use>
    SUBMIN_INLINE auto with_slack(Value value, const Int* w, Use&& use) {
        return vectorized<!Width>([&]() SUBMIN_INLINE {
            Int fixed_slack[kFixedSets];
            Int* __restrict const slack = Width ? fixed_slack : slack_.data();
            slack[0] = 0;
            for (int a = 0; a < k(); ++a) {
                const Int own = w[a];
                const std::size_t bit = std::size_t(1) << a;
                for (std::size_t set = 0; set < bit; ++set) slack[set + bit] = slack[set] + own;
            }
            for (std::size_t set = 0, all = sets(); set < all; ++set)
                slack[set] = value(set) - slack[set];
            return use(slack);
        });
    }

    template <bool CutFirst, class T>
    SUBMIN_INLINE void graph_under(T* slack, const std::uint8_t* inside, Int* graph) {
        Ratio fixed_ratio[kFixedSets];
        Ratio* const ratio = Width ? fixed_ratio : ratio_.data();
        const std::size_t all = sets();
        const auto spend = [&](int a, int b) SUBMIN_INLINE {
            const T spare = least(slack, a, b);
            add(slack, a, b, T(-spare));
            return spare;
        };
        Int first[Width ? Width * Width : kWidestTable * kWidestTable];
        if constexpr (CutFirst)
            each_arc([&](int a, int b) SUBMIN_INLINE {
                first[a * k() + b] = inside[a] > inside[b] ? spend(a, b) : 0;
            });

        // The outer graph, and its cut function in `ratio`.
        std::fill_n(ratio, all, Ratio(0));
        each_arc([&](int a, int b) SUBMIN_INLINE {
            add(ratio, a, b, Ratio(graph[a * k() + b] = least(slack, a, b)));
        });
        // Scaling each arc by the least ratio on the sets that it leaves keeps every cut under r.
        for (std::size_t set = 0; set < all; ++set)
            ratio[set] = Ratio(slack[set]) * kUnderRoundOff / (ratio[set] > 1 ? ratio[set] : 1);
        each_arc([&](int a, int b) SUBMIN_INLINE {
            Int& capacity = graph[a * k() + b];
            if (Width || capacity) capacity = Int(Ratio(capacity) * least(ratio, a, b));
            add(slack, a, b, T(-capacity));
        });
        if (inside)
            each_arc([&](int a, int b) SUBMIN_INLINE {
                if (inside[a] > inside[b])
                    graph[a * k() + b] += CutFirst ? first[a * k() + b] : spend(a, b);
            });
        each_arc([&](int a, int b) SUBMIN_INLINE { graph[a * k() + b] += spend(a, b); });
        for (std::size_t set = 0; set < all; ++set) SUBMIN_CHECK(slack[set] >= 0);
    }

    template <class Visit>
    SUBMIN_INLINE void each_arc(Visit&& visit) const {
        // Neighbours in the scope come first, in both directions, so the spare is shared evenly.
        repeat<Width>(k(), [&](auto distance) SUBMIN_INLINE {
            repeat<Width>(k() - distance, [&](auto a) SUBMIN_INLINE {
                if (distance > 0 && a + distance < k()) {
                    visit(a, a + distance);
                    visit(a + distance, a);
                }
            });
        });
    }

    // Visits the sets that hold a and not b.
    template <class Visit>
    SUBMIN_INLINE void each_set(int a, int b, Visit&& visit) const {
        const unsigned low = (1u << std::min(a, b)) - 1, high = (1u << std::max(a, b)) - 1;
        repeat<kFixedSets / 4>(int(sets() / 4), [&](unsigned rest) SUBMIN_INLINE {
            rest += rest & ~low;
            rest += rest & ~high;
            visit(rest | 1u << a);
        });
    }

    // Visits the rows that have such sets, which are in the lanes that `is_among` them.
    template <class T, class Visit>
    SUBMIN_INLINE void each_row(T* table, int a, int b, Visit&& visit) const {
        const std::size_t free = (sets() - 1) & ~(1u << a | 1u << b | (kLanes - 1));
        table += 1u << a & ~(kLanes - 1);
        std::size_t row = 0;
        do visit(table + row);
        while ((row = (row - free) & free));
    }
    static bool is_among(unsigned lane, int a, int b) {
        return (lane & (1u << a | 1u << b)) == (1u << a & (kLanes - 1));
    }

    // These two are over the sets that hold a and not b.
    template <class T>
    SUBMIN_INLINE T least(const T* table, int a, int b) const {
        T found = table[1u << a];
        if (Width || sets() < kLanes) {
            each_set(a, b,
                     [&](unsigned set) SUBMIN_INLINE { found = std::min(found, table[set]); });
        } else if constexpr (!Width) {
            // Floats that are not negative are in the order of their bits.
            using Bits = std::conditional_t<sizeof(T) == 4, std::int32_t, Int>;
            constexpr Bits kMost = std::numeric_limits<Bits>::max();
            Bits lanes[kLanes], bits = kMost;
            std::fill_n(lanes, kLanes, kMost);
            each_row(table, a, b, [&](const T* row) SUBMIN_INLINE {
                SUBMIN_LANES(lane) {
                    Bits entry;
                    std::memcpy(&entry, row + lane, sizeof entry);
                    lanes[lane] = entry < lanes[lane] ? entry : lanes[lane];
                }
            });
            SUBMIN_LANES(lane) {
                const Bits entry = lanes[lane] | (is_among(lane, a, b) ? 0 : kMost);
                bits = entry < bits ? entry : bits;
            }
            std::memcpy(&found, &bits, sizeof found);
        }
        return found;
    }

    template <class T>
    SUBMIN_INLINE void add(T* table, int a, int b, T amount) const {
        if (Width || sets() < kLanes)
            return each_set(a, b, [&](unsigned set) SUBMIN_INLINE { table[set] += amount; });
        if (amount == 0) return;
        T lanes[kLanes];
        SUBMIN_LANES(lane) lanes[lane] = is_among(lane, a, b) ? amount : 0;
        each_row(table, a, b, [&](T* row) SUBMIN_INLINE {
            SUBMIN_LANES(lane) row[lane] += lanes[lane];
        });
    }
};

}  // namespace submin
