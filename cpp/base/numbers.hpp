// The integer types, and the check of invariants: what every algorithm here needs.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <memory>
#include <numeric>
#include <optional>
#include <stdexcept>
#include <type_traits>
#include <utility>
#include <vector>

#include "base/vectors.hpp"

#ifdef SUBMIN_CHECKS
#define SUBMIN_CHECK(condition) \
    ((condition) ? void() : throw std::logic_error("internal check failed: " #condition))
#else
#define SUBMIN_CHECK(condition) void(sizeof(condition))
#endif

namespace submin {

using Node = std::int32_t;
using Int = std::int64_t;
__extension__ typedef __int128 Wide;

template <class T>
T magnitude(T x) {
    return x < 0 ? -x : x;
}

inline bool fits_int(Wide x) { return x == Int(x); }

// Arithmetic on 128 bits goes through slow library calls, so this avoids it when it can.
template <class T>
double to_double(T x) {
    return x == Int(x) ? double(Int(x)) : double(x);
}

// Adds x to the sum, and the round-off of that to `error`.
template <class Float>
SUBMIN_INLINE inline void add_exactly(Float& sum, Float& error, const Float& x) {
    const Float next = sum + x, back = next - sum;
    error += (sum - (next - back)) + (x - back);
    sum = next;
}

// The quotient rounded down, and the remainder, for b > 0. It avoids 128 bits if it can.
template <class T>
std::pair<T, T> divide(T a, T b) {
    if constexpr (std::is_same_v<T, Wide>)
        if (fits_int(a) && fits_int(b)) return divide(Int(a), Int(b));
    const T quotient = a / b, rest = a - quotient * b;
    return {quotient - (rest < 0), rest < 0 ? rest + b : rest};
}

// One number per item, or with stride 0 the same number for all.
struct Numbers {
    const Int* data;
    std::size_t stride;
    Int operator[](std::size_t i) const { return data[i * stride]; }
    // At least the greatest magnitude, and at most twice that plus one. Unlike a maximum of 64-bit
    // numbers, it vectorizes on every processor.
    double bound(std::size_t count) const {
        const Int bits = vectorized([&]() SUBMIN_INLINE {
            Int found = 0;
            for (std::size_t i = 0, end = stride ? count : 1; i < end; ++i)
                found |= data[i] ^ (data[i] >> 63);
            return found;
        });
        return double(bits) + 1;
    }
};

}  // namespace submin
