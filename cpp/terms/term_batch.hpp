// A batch of terms that go through the rounds. Term i holds a point w of its base polytope, so
// its residual r(A) = f(A) - f({}) - w(A) is submodular, never negative, and 0 on its whole scope.
// Members are named by their position in the scope, and arc a -> b has index a * k + b.
#pragma once

#include "base/interrupt.hpp"

namespace submin {

// The work on a term with more members than this is dear enough to be put off, and timed.
constexpr int kNarrow = 4;

// What the exact finish needs of them.
class Exchanges {
  public:
    // Scopes have `width` members each, or else those between consecutive `starts`.
    Exchanges(std::size_t count, const Node* members, const Int* starts, int width, Int* dual)
        : count_(count), members_(members), starts_(starts), width_(width), dual_(dual) {}
    virtual ~Exchanges() = default;

    // Roughly the steps that one call takes, for an interrupt.
    static Int steps(std::size_t k) {
        return Int(k) * Int(k) + (1 << std::min<std::size_t>(k, 14));
    }

    std::size_t count() const { return count_; }
    int size(std::size_t i) const { return starts_ ? int(starts_[i + 1] - starts_[i]) : width_; }
    const Node* scope(std::size_t i) const { return members_ + offset(i); }
    Int* dual(std::size_t i) const { return dual_ + offset(i); }

    // All terms' members, one after another. dual(0) has their points in the same order.
    std::size_t memberships() const { return offset(count_); }

    // Whether the scope is the one before it with one number added to each member, as on a grid.
    bool is_a_shift(std::size_t i) const {
        const int k = size(i);
        if (!i || !k || size(i - 1) != k) return false;
        const Node* members = scope(i);
        bool same = true;
        for (int a = 1; a < k; ++a) same &= members[a] - members[a - k] == members[0] - members[-k];
        return same;
    }

    // Marks each b too for which some marked a has exchange(a, b) > 0; `reversed` swaps a and b.
    virtual void mark_reachable(std::size_t i, bool reversed, std::uint8_t* marks) = 0;
    // The most that w_a can rise while w_b falls: the least r on the sets that hold a and not b.
    virtual Int exchange(std::size_t i, int a, int b) = 0;

  protected:
    std::size_t offset(std::size_t i) const { return starts_ ? starts_[i] : i * width_; }

  private:
    std::size_t count_;
    const Node* members_;
    const Int* starts_;
    int width_;
    Int* dual_;
};

// What the rounds need besides.
class TermBatch : public Exchanges {
  public:
    using Exchanges::Exchanges;

    // A bound on a member's |w| plus the capacities of its arcs, whatever w is.
    virtual double load(std::size_t i) = 0;
    virtual bool are_alike() const = 0;  // in all but their scopes
    // Whether the first points come from an earlier solve.
    virtual bool is_warm() const = 0;
    // Chooses every term's first w. Even if time runs out, it leaves each term a base point.
    virtual void begin(Interrupt& interrupt) = 0;
    // A graph whose cut function is at most r and, rounding aside, at least 4 r / k^2. It spends
    // what is spare on arcs that leave the members marked `inside`. Valid until the next call.
    virtual const Int* inner_graph(std::size_t i, const std::uint8_t* inside) = 0;
    // An inner graph that may give up that rate to serve those arcs. Null only if r(inside) is 0.
    virtual const Int* graph_for_cut(std::size_t i, const std::uint8_t* inside) {
        return inner_graph(i, inside);
    }
};

using TermBatches = std::vector<std::unique_ptr<TermBatch>>;

}  // namespace submin
