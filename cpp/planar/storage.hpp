// Indices, and vectors for arrays that are read in no order.
#pragma once

#include "support.hpp"

namespace submin::planar {

using Index = std::uint32_t;
inline constexpr Index kNone = ~Index(0);

// Aligns to cache lines, and asks for huge pages: at a million nodes, faulting in small ones and
// looking them up would take a large part of the time.
template <class T>
struct PageAllocator {
    using value_type = T;
    static constexpr std::size_t kHugePage = 1 << 21;

    PageAllocator() = default;
    template <class U>
    PageAllocator(const PageAllocator<U>&) {}
    bool operator==(const PageAllocator&) const { return true; }
    bool operator!=(const PageAllocator&) const { return false; }

    static bool is_large(std::size_t count) { return count * sizeof(T) >= kHugePage; }
    static auto alignment(std::size_t count) {
        return std::align_val_t(is_large(count) ? kHugePage : 64);
    }
    T* allocate(std::size_t count) {
        void* block = ::operator new(count * sizeof(T), alignment(count));
#ifdef MADV_HUGEPAGE
        if (is_large(count)) madvise(block, count * sizeof(T), MADV_HUGEPAGE);
#endif
        return static_cast<T*>(block);
    }
    void deallocate(T* block, std::size_t count) { ::operator delete(block, alignment(count)); }
};

template <class T>
using Vector = std::vector<T, PageAllocator<T>>;

}  // namespace submin::planar
