// Large arrays, on huge pages where the system has them.
#pragma once

#include <cstdlib>
#include <new>

#ifdef __linux__
#include <sys/mman.h>
#endif

#include "base/numbers.hpp"

namespace submin {

constexpr std::size_t kHugePage = 1 << 21;

// Zero-filled memory, with a huge page for each part that fills at least `WorthOne` bytes of it.
// Faulting in small pages one by one would cost more than an easy solve: a huge page takes as long
// as a sixteenth of its small ones. It has to be aligned, which malloc's blocks are not.
template <std::size_t WorthOne>
struct Pages {
    std::size_t bytes = 0;

    void* allocate() const {
#if defined(MADV_HUGEPAGE) && !defined(__SANITIZE_ADDRESS__)
        if (bytes >= WorthOne) {
            void* block = mmap(nullptr, mapped() + kHugePage, PROT_READ | PROT_WRITE,
                               MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
            if (block == MAP_FAILED) throw std::bad_alloc();
            const std::size_t skipped = -std::uintptr_t(block) % kHugePage;
            char* const start = static_cast<char*>(block) + skipped;
            if (skipped) munmap(block, skipped);
            munmap(start + mapped(), kHugePage - skipped);
            madvise(start, (bytes + kHugePage - WorthOne) / kHugePage * kHugePage, MADV_HUGEPAGE);
            // Arrays that all began at a page would compete for the same places in the cache.
            return start + std::uintptr_t(start) / kHugePage % 13 * 320;
        }
#endif
        void* block = std::calloc(bytes, 1);
        if (!block) throw std::bad_alloc();
        return block;
    }

    // Frees what `allocate` returned.
    void operator()(void* block) const {
#if defined(MADV_HUGEPAGE) && !defined(__SANITIZE_ADDRESS__)
        if (bytes >= WorthOne) {
            munmap(static_cast<char*>(block) - std::uintptr_t(block) % kHugePage, mapped());
            return;
        }
#endif
        std::free(block);
    }

    std::size_t mapped() const { return (bytes / kHugePage + 2) * kHugePage; }
};

// A zero-filled array with `margin` more zeros before its first and after its last entry.
template <class T>
class Buffer {
  public:
    Buffer() = default;
    explicit Buffer(std::size_t size, std::size_t margin = 0) {
        const Memory memory{(size + 2 * margin + 1) * sizeof(T)};
        block_ = {memory.allocate(), memory};
        data_ = static_cast<T*>(block_.get()) + margin;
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
    using Memory = Pages<kHugePage / 4>;
    std::unique_ptr<void, Memory> block_;
    T* data_ = nullptr;
};

// For vectors, which come many at a time and so get only the huge pages that they fill. Small ones
// are aligned to cache lines, and not zeroed twice.
template <class T>
struct PageAllocator {
    using value_type = T;
    static constexpr std::align_val_t kCacheLine{64};

    PageAllocator() = default;
    template <class U>
    PageAllocator(const PageAllocator<U>&) {}
    bool operator==(const PageAllocator&) const { return true; }
    bool operator!=(const PageAllocator&) const { return false; }

    T* allocate(std::size_t count) {
        const std::size_t bytes = count * sizeof(T);
        if (bytes < kHugePage) return static_cast<T*>(::operator new(bytes, kCacheLine));
        return static_cast<T*>(Pages<kHugePage>{bytes}.allocate());
    }
    void deallocate(T* block, std::size_t count) {
        const std::size_t bytes = count * sizeof(T);
        if (bytes < kHugePage) return ::operator delete(block, kCacheLine);
        Pages<kHugePage>{bytes}(block);
    }
};

template <class T>
using Vector = std::vector<T, PageAllocator<T>>;

}  // namespace submin
