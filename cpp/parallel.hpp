// A loop whose turns are independent, on several threads.
#pragma once

#include <numeric>

#include "task_pool.hpp"

namespace submin {

// Calls work(thread, i, pulse) for each i below `count`.
template <class Work>
void in_parallel(int threads, Int count, Pulse& pulse, Work&& work) {
    if (threads < 2 || count < 2) {
        for (Int i = 0; i < count; ++i) work(0, i, pulse);
        return;
    }
    std::atomic<Int> next{0};
    const int lanes = int(std::min<Int>(threads, count));
    TaskPool<int>(std::vector<int>(lanes))
        .run(lanes, pulse, [&](int thread, int, auto&, Pulse& beat) {
            for (Int i; (i = next++) < count;) work(thread, i, beat);
        });
}

}  // namespace submin
