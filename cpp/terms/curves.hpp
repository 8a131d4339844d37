// Sorts groups, and makes the passes along them that a concave curve needs.
// Group i is starts[i] to starts[i + 1].
#pragma once

#include "base/interrupt.hpp"

namespace submin {

struct Runs {
    std::size_t count;
    const Int* starts;

    template <class Visit>
    void each(Interrupt& interrupt, Visit&& visit) const {
        for (std::size_t i = 0; i < count; ++i) {
            visit(i, starts[i], starts[i + 1]);
            interrupt.poll(starts[i + 1] - starts[i] + 1);
        }
    }
};

// How far each point lies under the least concave curve above its group's points. x ascends.
inline void hull_depths(Runs groups, const double* x, const double* y, double* depth,
                        Interrupt& interrupt) {
    const auto under = [&](Int a, Int b, Int c) {  // in halves, which cannot overflow
        return 2 *
               ((y[c] / 2 - y[a] / 2) * ((x[b] - x[a]) / (x[c] - x[a])) - (y[b] / 2 - y[a] / 2));
    };
    std::vector<Int> hull;
    groups.each(interrupt, [&](std::size_t, Int first, Int last) {
        hull.clear();
        for (Int c = first; c < last; ++c) {
            while (hull.size() > 1 && under(hull.end()[-2], hull.back(), c) > 0) hull.pop_back();
            hull.push_back(c);
            depth[c] = 0;
        }
        for (std::size_t j = 1; j < hull.size(); ++j)
            for (Int b = hull[j - 1] + 1; b < hull[j]; ++b)
                depth[b] = std::max(0.0, under(hull[j - 1], b, hull[j]));
    });
}

// Pools adjacent violators until each group's means fall strictly. A pool's mean is
// whole + rest / size, with 0 <= rest < size. Returns the number of pools.
inline std::size_t pool(Runs groups, const Int* values, Int* size, Int* whole, Int* rest,
                        Interrupt& interrupt) {
    std::size_t count = 0;
    std::vector<std::pair<Wide, Int>> pools;
    groups.each(interrupt, [&](std::size_t, Int first, Int last) {
        pools.clear();
        for (Int j = first; j < last; ++j) {
            Wide sum = values[j];
            Int members = 1;
            while (!pools.empty() && pools.back().first * members <= sum * pools.back().second) {
                sum += pools.back().first;
                members += pools.back().second;
                pools.pop_back();
            }
            pools.emplace_back(sum, members);
        }
        for (const auto& [sum, members] : pools) {
            const auto [mean, left] = divide(sum, Wide(members));
            size[count] = members;
            whole[count] = Int(mean);
            rest[count++] = Int(left);
        }
    });
    return count;
}

// Each group's members by ascending cost per amount: exactly so if the amounts are whole.
template <class Amount>
void sort_by_ratio(Runs groups, const Int* cost, const Amount* amount, Int* order,
                   Interrupt& interrupt) {
    std::vector<std::pair<double, Int>> keys;
    const auto is_less = [&](const auto& a, const auto& b) {
        interrupt.poll();
        if constexpr (std::is_integral_v<Amount>)
            if (std::abs(a.first - b.first) <= 0x1p-48 * std::abs(a.first))
                return Wide(cost[a.second]) * amount[b.second] <
                       Wide(cost[b.second]) * amount[a.second];
        return a.first < b.first;
    };
    groups.each(interrupt, [&](std::size_t, Int first, Int last) {
        keys.clear();
        for (Int j = first; j < last; ++j)
            keys.emplace_back(double(cost[j]) / double(amount[j]), j);
        std::stable_sort(keys.begin(), keys.end(), is_less);
        for (Int j = first; j < last; ++j) order[j] = keys[j - first].second;
    });
}

// The length of each group's shortest, or longest, prefix of the least cost plus gain, among those
// that are empty or end at a member that `may_end` one. Also that least sum.
inline void best_prefixes(Runs groups, const Int* cost, const Int* gain, const bool* may_end,
                          bool longest, Int* length, double* least, Interrupt& interrupt) {
    groups.each(interrupt, [&](std::size_t i, Int first, Int last) {
        Wide sum = 0, best = 0;
        length[i] = 0;
        for (Int j = first; j < last; ++j) {
            sum += Wide(cost[j]) + gain[j];
            if ((may_end && !may_end[j]) || sum >= best + longest) continue;
            best = sum;
            length[i] = j + 1 - first;
        }
        least[i] = to_double(best);
    });
}

// Shares out the gains of some members, whose costs per amount ascend along `step`, and whose cost
// plus gain is negative on no prefix. The dual is max(-cost, level * amount), at the level where
// it adds up. A `sign` of -1 mirrors all of that. Whole amounts take two adjacent whole levels.
template <class Amount>
void fill(Int first, Int count, Int step, Int sign, const Int* cost, const Int* gain,
          const Amount* amount, Int* dual) {
    using Sum = std::conditional_t<std::is_integral_v<Amount>, Wide, double>;
    const auto at = [&](Int j) { return first + j * step; };
    const auto floor = [&](Int j) { return -sign * cost[at(j)]; };
    Wide total = 0;  // of the members from `tail` on, which are those at the level
    Sum held = 0, lost = 0;
    for (Int j = 0; j < count; ++j) {
        total += sign * gain[at(j)] - Wide(floor(j));
        dual[at(j)] = sign * floor(j);
    }
    const auto level = [&] {
        if constexpr (std::is_integral_v<Amount>)
            return divide(total, held).first;
        else
            return to_double(total) / held;
    };
    const auto is_under = [&](Int j) {
        if constexpr (std::is_integral_v<Amount>)
            return divide(floor(j), amount[at(j)]).first <= level();
        else
            return double(floor(j)) <= to_double(total) * (amount[at(j)] / held);
    };
    Int tail = count;
    while (tail > 0 && (tail == count || is_under(tail - 1))) {
        total += floor(--tail);
        const Sum more = Sum(amount[at(tail)]) + lost, before = std::exchange(held, held + more);
        lost = more - (held - before);
    }
    if constexpr (std::is_integral_v<Amount>) {
        if (!count) return;
        const Wide low = level();
        const auto share = [&](Int j, Wide l) {
            return std::max<Wide>(floor(j), l * amount[at(j)]);
        };
        Wide left = total;
        for (Int j = tail; j < count; ++j) left -= share(j, low);
        for (Int j = tail; j < count; ++j) {
            const Wide more = std::min(left, share(j, low + 1) - share(j, low));
            dual[at(j)] = sign * Int(share(j, low) + more);
            left -= more;
        }
    } else {
        for (Int j = tail; j < count; ++j) {
            const double share = double(sign) * to_double(total) * (amount[at(j)] / held);
            dual[at(j)] = Int(std::floor(share));
        }
    }
}

// A base point of each group's curve that proves its best prefix a minimizer.
template <class Amount>
void prove_prefixes(Runs groups, const Int* cost, const Int* gain, const Amount* amount,
                    const Int* length, Int* dual, Interrupt& interrupt) {
    groups.each(interrupt, [&](std::size_t i, Int first, Int last) {
        const Int cut = first + length[i];
        fill(cut, last - cut, 1, 1, cost, gain, amount, dual);
        fill(cut - 1, cut - first, -1, -1, cost, gain, amount, dual);
    });
}

}  // namespace submin
