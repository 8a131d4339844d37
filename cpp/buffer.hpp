// Large zero-filled arrays.
#pragma once

#include <cstdint>
#include <cstdlib>
#include <memory>
#include <new>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace submin {

// Frees what `zeroed` returned.
struct Release {
    std::size_t mapped = 0;
    void operator()(void* block) const {
#ifdef MADV_HUGEPAGE
        if (mapped) return void(munmap(block, mapped));
#endif
        std::free(block);
    }
};

struct Zeroed {
    std::unique_ptr<void, Release> block;
    void* start = nullptr;
};

// Faulting in small pages one by one would cost more than an easy solve: a huge page takes as long
// as a sixteenth of its small ones. It has to be aligned, which malloc's blocks are not.
inline Zeroed zeroed(std::size_t bytes) {
#if defined(MADV_HUGEPAGE) && !defined(__SANITIZE_ADDRESS__)
    constexpr std::size_t kHuge = 1 << 21, kWorthOne = kHuge / 4;
    if (bytes >= kWorthOne) {
        const std::size_t mapped = bytes + 2 * kHuge;
        void* block =
            mmap(nullptr, mapped, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (block == MAP_FAILED) throw std::bad_alloc();
        void* start = static_cast<char*>(block) + -reinterpret_cast<std::uintptr_t>(block) % kHuge;
        madvise(start, (bytes + kHuge - kWorthOne) / kHuge * kHuge, MADV_HUGEPAGE);
        // Arrays that all began at a page would compete for the same places in the cache.
        const std::size_t stagger = reinterpret_cast<std::uintptr_t>(start) / kHuge % 13 * 320;
        return {{block, {mapped}}, static_cast<char*>(start) + stagger};
    }
#endif
    void* block = std::calloc(bytes, 1);
    if (!block) throw std::bad_alloc();
    return {{block, {}}, block};
}

// A zero-filled array with `margin` more zeros before its first and after its last entry.
template <class T>
class Buffer {
  public:
    Buffer() = default;
    explicit Buffer(std::size_t size, std::size_t margin = 0) {
        Zeroed memory = zeroed((size + 2 * margin + 1) * sizeof(T));
        block_ = std::move(memory.block), data_ = static_cast<T*>(memory.start) + margin;
    }
    T& operator[](std::ptrdiff_t i) const { return data_[i]; }
    T* data() const { return data_; }

    // The same entries, for as long as this buffer lives.
    Buffer view() const {
        Buffer same;
        same.data_ = data_;
        return same;
    }

  private:
    std::unique_ptr<void, Release> block_;
    T* data_ = nullptr;
};

}  // namespace submin
