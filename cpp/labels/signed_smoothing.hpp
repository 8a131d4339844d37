// The head start of maxflow/smoothing.hpp, for edges between literals. The excess of ~i is minus
// that of i, so one pass serves both halves of a doubled graph. Around a frustrated cycle an excess
// cancels itself, which paths would do one unit at a time.
#pragma once

#include "base/interrupt.hpp"

namespace submin {

class SignedSmoothing {
  public:
    // No first end is negated. If `is_whole`, so are the flows, which leaves many nodes balanced.
    SignedSmoothing(std::size_t count, const Node* ends, const double* weights, double* excess,
                    double* flow, bool is_whole)
        : count_(count),
          ends_(ends),
          weights_(weights),
          excess_(excess),
          flow_(flow),
          rounder_(is_whole ? 0x3p51 : 0) {}

    // It goes on while the edges that are left would cost the flow more than as many passes.
    void run(Interrupt& interrupt) {
        for (int made = 0, passes = kFirstPasses;; passes = made) {
            for (int left = passes; left--;) {
                const double fade = std::min(1., 4. * left / passes);
                pass(0.5 + (0.5 - 3. / (passes + 8)) * fade, interrupt);
            }
            made += passes;
            if (made >= kMostPasses || unsettled() * kPassesForAnEdge < made * double(count_))
                return;
        }
    }

  private:
    // Neighbouring edges wait for each other, so several distant ones take turns.
    static constexpr std::size_t kStreams = 8;
    static constexpr int kFirstPasses = 8, kMostPasses = 128;
    static constexpr double kPassesForAnEdge = 1200;

    const std::size_t count_;
    const Node* const ends_;
    const double* const weights_;
    double *const excess_, *const flow_;
    const double rounder_;  // adding it drops the fraction

    void pass(double rate, Interrupt& interrupt) {
        const auto even_out = [*this, rate](std::size_t e) {
            const Node u = ends_[2 * e], literal = ends_[2 * e + 1], v = literal ^ (literal >> 31);
            const double sign = 1 | literal >> 31, before = flow_[e], room = weights_[e];
            const double wanted = before + rate * (excess_[u] - sign * excess_[v]);
            const double now = std::max(std::min((wanted + rounder_) - rounder_, room), -room);
            flow_[e] = now;
            excess_[u] -= now - before;
            excess_[v] += sign * (now - before);
        };
        const std::size_t length = count_ / kStreams;
        interrupt.each(length, [=](std::size_t first) {
            for (std::size_t k = 0; k < kStreams; ++k) even_out(first + k * length);
        });
    }

    // About how many edges have room from an excess to a node without one.
    double unsettled() const {
        constexpr std::size_t kStep = 7;
        std::size_t found = 0;
        for (std::size_t e = 0; e < count_; e += kStep) {
            const Node literal = ends_[2 * e + 1];
            const double own = excess_[ends_[2 * e]];
            const double other = literal < 0 ? -excess_[~literal] : excess_[literal];
            found += ((own > 0) & (other <= 0) & (flow_[e] < weights_[e])) |
                     ((own < 0) & (other >= 0) & (flow_[e] > -weights_[e]));
        }
        return double(found * kStep);
    }
};

}  // namespace submin
