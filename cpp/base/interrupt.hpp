// How a long computation is stopped from outside.
#pragma once

#include <functional>

#include "base/numbers.hpp"

namespace submin {

struct OutOfTime {};

// Counts steps of work and now and then runs a check, which stops the computation by throwing.
// Algorithms poll only where their flow is within its capacities, and agrees with the excesses.
class Interrupt {
  public:
    static constexpr Int kInterval = 1 << 14, kNoLimit = std::numeric_limits<Int>::max();

    Interrupt() = default;
    // Past `most_steps` it throws OutOfTime. Unlike a clock, that stops at the same place each
    // time.
    explicit Interrupt(std::function<void()> check, Int most_steps = kNoLimit)
        : check_(std::move(check)),
          credit_(std::min(kInterval, most_steps)),
          reserve_(most_steps - credit_) {}

    void poll(Int steps = 1) {
        credit_ -= steps;
        if (credit_ < 0) check();
    }

    // Calls visit(i) for each i below `count`, and polls between runs of them.
    template <class Index, class Visit>
    [[gnu::always_inline]] void each(Index count, Visit&& visit) {
        for (Index i = 0; i < count;) {
            const Index run = std::min<Index>(count - i, kInterval / 4);
            for (const Index end = i + run; i < end; ++i) visit(i);
            poll(Int(run));
        }
    }

  private:
    [[gnu::noinline]] void check() {
        const Int left = reserve_ + credit_;
        if (left < 0) throw OutOfTime{};
        credit_ = std::min(kInterval, left);
        reserve_ = left - credit_;
        if (check_) check_();
    }

    std::function<void()> check_;
    Int credit_ = kInterval, reserve_ = kNoLimit;  // steps until the next check, and after it
};

}  // namespace submin
