// Terms given by all their values: the residual and its graphs come from enumerating the subsets.
#pragma once

#include "terms/term_batch.hpp"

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

struct TableData {
    std::size_t count;
    int width;
    const Node* scopes;
    const Int* values;  // 2^width per term, or just once if shared
    bool shared;
    const Int* factors;  // per term, or null for 1; factor * (max - min of the values) < 2^61
    const Int* start;    // points to begin near, or null
    Int* dual;
};

// Width 0 means that it is known only at run time. The others unroll into straight code.
template <int Width>
class Tables final : public TermBatch {
  public:
    explicit Tables(const TableData& data)
        : TermBatch(data.count, data.scopes, nullptr, data.width, data.dual),
          data_(data),
          alike_(data.shared && !data.factors),
          graph_(k() * k()),
          slack_(Width ? 0 : sets()),
          ratio_(Width ? 0 : sets()) {}

    double load(std::size_t i) override {
        if (!data_.shared || range_ < 0) {
            const auto [low, high] = std::minmax_element(values(i), values(i) + sets());
            range_ = double(*high - *low);
        }
        return 6 * range_ * double(factor(i));
    }

    bool are_alike() const override { return alike_; }
    bool is_warm() const override { return data_.start; }

    void begin(Interrupt& interrupt) override {
        if (alike_) {
            mean_of_two_vertices(0, dual(0));
            project(0, dual(0));
            inner_graph(0, nullptr);
            first_graph_ = graph_;
            first_point_.assign(dual(0), dual(0) + k());
        }
        for (std::size_t i = 0; i < count(); ++i) {
            Int* const w = data_.dual + i * k();
            const Int* first = data_.start ? data_.start + i * k() : first_point_.data();
            if (data_.start || alike_)
                repeat<Width>(k(), [&](int a) SUBMIN_INLINE { w[a] = first[a]; });
            else
                mean_of_two_vertices(i, w);
            if (!is_first_point(w)) project(i, w);
            interrupt.poll(steps(k()));
        }
    }

    const Int* inner_graph(std::size_t i, const std::uint8_t* inside) override {
        if (!inside && is_first_point(dual(i))) return first_graph_.data();
        Int fixed_slack[kFixedSets];
        double fixed_ratio[kFixedSets];
        Int* const slack = Width ? fixed_slack : slack_.data();
        double* const ratio = Width ? fixed_ratio : ratio_.data();
        Int* const graph = graph_.data();
        residual(i, slack);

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
        const auto fill = [&](int a, int b) SUBMIN_INLINE {
            const Int spare = least(slack, a, b);
            graph[a * k() + b] += spare;
            each_set(a, b, [&](unsigned set) SUBMIN_INLINE { slack[set] -= spare; });
        };
        if (inside)
            each_arc([&](int a, int b) SUBMIN_INLINE {
                if (inside[a] > inside[b]) fill(a, b);
            });
        each_arc(fill);
        for (unsigned set = 0; set < sets(); ++set) SUBMIN_CHECK(slack[set] >= 0);
        return graph;
    }

    void mark_reachable(std::size_t i, bool reversed, std::uint8_t* marks) override {
        Int fixed_slack[kFixedSets];
        Int* const slack = Width ? fixed_slack : slack_.data();
        residual(i, slack);
        // The tight sets are closed under union, so this is the least one that holds the marked.
        unsigned marked = 0, common = ~0u;
        for (int a = 0; a < k(); ++a) marked |= unsigned(marks[a]) << a;
        repeat<Width ? kFixedSets : 0>(int(sets()), [&](unsigned set) SUBMIN_INLINE {
            const unsigned side = set ^ -unsigned(reversed);
            common &= side | -unsigned((slack[set] | (marked & ~side)) != 0);
        });
        for (int b = 0; b < k(); ++b) marks[b] = common >> b & 1;
    }

    Int exchange(std::size_t i, int a, int b) override {
        Int fixed_slack[kFixedSets];
        Int* const slack = Width ? fixed_slack : slack_.data();
        residual(i, slack);
        return least(slack, a, b);
    }

  private:
    static constexpr unsigned kFixedSets = 1u << Width;
    TableData data_;
    bool alike_;
    double range_ = -1;
    std::vector<Int> graph_, slack_;
    std::vector<double> ratio_;
    std::vector<Int> first_point_, first_graph_;  // where terms that are all alike begin

    int k() const { return Width ? Width : data_.width; }
    unsigned sets() const { return 1u << k(); }
    const Int* values(std::size_t i) const { return data_.values + (data_.shared ? 0 : i << k()); }
    bool is_first_point(const Int* w) const {
        bool same = !first_point_.empty();
        if (same) repeat<Width>(k(), [&](int a) SUBMIN_INLINE { same &= w[a] == first_point_[a]; });
        return same;
    }
    Int factor(std::size_t i) const { return data_.factors ? data_.factors[i] : 1; }
    // Less that of the empty set.
    Int value(std::size_t i, unsigned set) const {
        return factor(i) * (values(i)[set] - values(i)[0]);
    }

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

    [[gnu::always_inline]] void residual(std::size_t i, Int* slack) const {
        const Int* w = dual(i);
        slack[0] = 0;
        for (int a = 0; a < k(); ++a)
            for (unsigned set = 0; set < 1u << a; ++set) slack[set | 1u << a] = slack[set] + w[a];
        for (unsigned set = 0; set < sets(); ++set) slack[set] = value(i, set) - slack[set];
    }

    // The greedy vertices of the scope's order and of its reverse.
    void mean_of_two_vertices(std::size_t i, Int* w) const {
        for (int a = 0; a < k(); ++a) {
            const unsigned bit = 1u << a, before = bit - 1, after = sets() - 2 * bit;
            const Int forwards = value(i, before | bit) - value(i, before);
            w[a] = (forwards + value(i, after | bit) - value(i, after)) >> 1;
        }
    }

    // Moves w into the base polytope: lowers each entry until no set is over, then raises each
    // until a set is tight. No base has an entry below its last marginal, so sums stay in range.
    void project(std::size_t i, Int* w) {
        Int fixed_sums[kFixedSets];
        Int* const sums = Width ? fixed_sums : slack_.data();
        const unsigned all = sets() - 1;
        sums[0] = 0;
        for (int a = 0; a < k(); ++a) {
            const unsigned bit = 1u << a;
            w[a] = std::max(w[a], value(i, all) - value(i, all ^ bit));
            for (unsigned set = 0; set < bit; ++set)
                w[a] = std::min(w[a], value(i, set | bit) - sums[set]);
            for (unsigned set = 0; set < bit; ++set) sums[set | bit] = sums[set] + w[a];
        }
        for (int a = 0; a < k() && sums[all] < value(i, all); ++a) {
            const unsigned bit = 1u << a;
            Int room = value(i, all) - sums[all];
            for (unsigned set = bit; set <= all; set = (set + 1) | bit)
                room = std::min(room, value(i, set) - sums[set]);
            for (unsigned set = bit; set <= all; set = (set + 1) | bit) sums[set] += room;
            w[a] += room;
        }
        SUBMIN_CHECK(sums[all] == value(i, all));
    }
};

inline std::unique_ptr<TermBatch> make_tables(const TableData& data) {
    if (data.width == 2) return std::make_unique<Tables<2>>(data);
    if (data.width == 3) return std::make_unique<Tables<3>>(data);
    if (data.width == 4) return std::make_unique<Tables<4>>(data);
    return std::make_unique<Tables<0>>(data);
}

}  // namespace submin
