// Loops that the compiler makes into vector instructions.
#pragma once

// Checks in every inlined copy would take minutes to compile.
#ifdef SUBMIN_CHECKS
#define SUBMIN_INLINE
#else
#define SUBMIN_INLINE __attribute__((always_inline))
#endif

namespace submin {

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(SUBMIN_CHECKS)
#define SUBMIN_HAS_AVX2
template <class Work>
[[gnu::target("avx2"), gnu::flatten]] auto in_avx2(Work& work) {
    return work();
}
#endif

// Runs `work` in AVX2 where the processor has it, and if it is `Worth` a second copy.
template <bool Worth = true, class Work>
SUBMIN_INLINE inline auto vectorized(Work&& work) {
#ifdef SUBMIN_HAS_AVX2
    if constexpr (Worth)
        if (__builtin_cpu_supports("avx2")) return in_avx2(work);
#endif
    return work();
}

}  // namespace submin
