// Terms given by all their values.
#pragma once

#include "terms/subsets.hpp"
#include "terms/term_batch.hpp"

namespace submin {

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

template <int Width>
class Tables final : public TermBatch {
  public:
    explicit Tables(const TableData& data)
        : TermBatch(data.count, data.scopes, nullptr, data.width, data.dual),
          data_(data),
          alike_(data.shared && !data.factors),
          graph_(k() * k()) {
        subsets_.set_width(data.width);
    }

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
            subsets_.mean_of_two_vertices(value(0), dual(0));
            subsets_.project(value(0), dual(0));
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
                subsets_.mean_of_two_vertices(value(i), w);
            if (!is_first_point(w)) subsets_.project(value(i), w);
            try {
                interrupt.poll(steps(k()));
            } catch (const OutOfTime&) {
                while (++i < count()) subsets_.vertex(value(i), dual(i));
                throw;
            }
        }
    }

    const Int* inner_graph(std::size_t i, const std::uint8_t* inside) override {
        if (!inside && is_first_point(dual(i))) return first_graph_.data();
        subsets_.inner_graph(value(i), dual(i), inside, graph_.data());
        return graph_.data();
    }

    const Int* graph_for_cut(std::size_t i, const std::uint8_t* inside) override {
        unsigned set = 0;
        Int held = 0;
        for (int a = 0; a < k(); ++a) {
            set |= unsigned(inside[a]) << a;
            held += inside[a] ? dual(i)[a] : 0;
        }
        if (value(i)(set) == held) return nullptr;
        subsets_.template inner_graph<true>(value(i), dual(i), inside, graph_.data());
        return graph_.data();
    }

    void mark_reachable(std::size_t i, bool reversed, std::uint8_t* marks) override {
        subsets_.mark_reachable(value(i), dual(i), reversed, marks);
    }

    Int exchange(std::size_t i, int a, int b) override {
        return subsets_.exchange(value(i), dual(i), a, b);
    }

  private:
    TableData data_;
    bool alike_;
    double range_ = -1;
    Subsets<Width> subsets_;
    std::vector<Int> graph_;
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
    // Term i's values, less that of the empty set.
    auto value(std::size_t i) const {
        return [table = values(i), times = factor(i)](std::size_t set)
                   SUBMIN_INLINE { return times * (table[set] - table[0]); };
    }
};

// By how much each row misses being submodular: the most that a marginal grows with the set.
inline void find_worst_excess(const Int* values, std::size_t count, std::size_t sets, Int* worst,
                              Interrupt& interrupt) {
    std::vector<Int> marginals(sets / 2);
    Int* __restrict const gain = marginals.data();
    for (std::size_t row = 0; row < count; ++row, values += sets, interrupt.poll(Int(sets)))
        worst[row] = vectorized([=]() SUBMIN_INLINE {
            Int most = 0;
            for (std::size_t a = 1; 2 * a < sets; a *= 2) {
                for (std::size_t rest = 0; rest < sets / 2; ++rest) {
                    const std::size_t set = rest + (rest & -a);
                    gain[rest] = values[set + a] - values[set];
                }
                for (std::size_t b = a; b < sets / 2; b *= 2)
                    for (std::size_t run = 0; run < sets / 2; run += 2 * b)
                        for (std::size_t i = run; i < run + b; ++i)
                            most = std::max(most, gain[i + b] - gain[i]);
            }
            return most;
        });
}

inline std::unique_ptr<TermBatch> make_tables(const TableData& data) {
    if (data.width == 2) return std::make_unique<Tables<2>>(data);
    if (data.width == 3) return std::make_unique<Tables<3>>(data);
    if (data.width == 4) return std::make_unique<Tables<4>>(data);
    return std::make_unique<Tables<0>>(data);
}

}  // namespace submin
