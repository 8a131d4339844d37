// Integer types, large buffers and cancellation: what every algorithm here needs.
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

#ifdef __linux__
#include <sys/mman.h>
#endif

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

// A zero-filled array with `margin` more zeros before its first and after its last entry.
template <class T>
class Buffer {
  public:
    Buffer() = default;
    explicit Buffer(std::size_t size, std::size_t margin = 0) {
        const std::size_t bytes = (size + 2 * margin + 1) * sizeof(T);
        block_.reset(std::calloc(bytes, 1));
        if (!block_) throw std::bad_alloc();
        data_ = static_cast<T*>(block_.get()) + margin;
#ifdef MADV_HUGEPAGE
        // Faulting in small pages one by one would cost as much as an easy solve.
        if (bytes >= std::size_t(1) << 21) {
            const auto page =
                reinterpret_cast<std::uintptr_t>(block_.get()) & ~std::uintptr_t(4095);
            madvise(reinterpret_cast<void*>(page), bytes, MADV_HUGEPAGE);
        }
#endif
    }
    T& operator[](std::ptrdiff_t i) const { return data_[i]; }
    T* data() const { return data_; }

  private:
    struct Free {
        void operator()(void* block) const { std::free(block); }
    };
    std::unique_ptr<void, Free> block_;
    T* data_ = nullptr;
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

  private:
    static constexpr Int kInterval = 1 << 14;
    std::function<void()> check_;
    Int credit_ = kInterval;
};

}  // namespace submin
