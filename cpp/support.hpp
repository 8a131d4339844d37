// Integer types, unrolling and cancellation: what every algorithm here needs.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <functional>
#include <limits>
#include <memory>
#include <new>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "buffer.hpp"

#ifdef SUBMIN_CHECKS
#define SUBMIN_CHECK(condition) \
    ((condition) ? void() : throw std::logic_error("internal check failed: " #condition))
#else
#define SUBMIN_CHECK(condition) void(sizeof(condition))
#endif

#define SUBMIN_INLINE __attribute__((always_inline))

namespace submin {

using Node = std::int32_t;
using Int = std::int64_t;
__extension__ typedef __int128 Wide;

template <class T>
T magnitude(T x) {
    return x < 0 ? -x : x;
}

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

// One number per item, or with stride 0 the same number for all.
struct Numbers {
    const Int* data;
    std::size_t stride;
    Int operator[](std::size_t i) const { return data[i * stride]; }
    // At least the greatest magnitude, and at most twice that plus one. Unlike a maximum of 64-bit
    // numbers, it vectorizes on every processor.
    double bound(std::size_t count) const {
        Int bits = 0;
        for (std::size_t i = 0; i < (stride ? count : 1); ++i) bits |= data[i] ^ (data[i] >> 63);
        return double(bits) + 1;
    }
};

struct OutOfTime {};

// Counts work and now and then runs a check, which stops the computation by throwing.
class Pulse {
  public:
    Pulse() = default;
    explicit Pulse(std::function<void()> check) : check_(std::move(check)) {}
    void beat(Int work = 1) {
        if ((credit_ -= work) >= 0) return;
        credit_ = kInterval;
        if (check_) check_();
    }

    // Calls visit(i) for each i below `count`, and beats between runs of them.
    template <class Index, class Visit>
    [[gnu::always_inline]] void each(Index count, Visit&& visit) {
        for (Index i = 0; i < count;) {
            const Index run = std::min<Index>(count - i, kInterval / 4);
            for (const Index end = i + run; i < end; ++i) visit(i);
            beat(Int(run));
        }
    }

  private:
    static constexpr Int kInterval = 1 << 14;
    std::function<void()> check_;
    Int credit_ = kInterval;
};

}  // namespace submin
