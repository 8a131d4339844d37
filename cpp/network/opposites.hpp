// Joins arcs u -> v and v -> u into one edge. Any such pairing is right, so one may be missed.
#pragma once

#include "base/interrupt.hpp"
#include "base/memory.hpp"

namespace submin {

class Opposites {
  public:
    Opposites(const Node* arcs, std::size_t count) : arcs_(arcs), count_(count) {}

    // An estimate, from the opposites of a sample.
    double share_of_arcs(Interrupt& interrupt) const {
        constexpr int kSample = 64, kBits = 12;
        std::vector<Key> wanted(1 << kBits, kNoKey);
        for (Key i = 1; i <= kSample && count_; ++i) {
            const Node* arc = arcs_ + 2 * (hash(i, 32) * count_ >> 32);
            wanted[hash(key(arc[1], arc[0]), kBits)] = key(arc[1], arc[0]);
        }
        int found = 0;
        interrupt.each(count_, [&](std::size_t a) {
            const Key own = key(arcs_[2 * a], arcs_[2 * a + 1]);
            if (Key& entry = wanted[hash(own, kBits)]; entry == own) {
                ++found;
                entry = kNoKey;
            }
        });
        return double(found) / kSample;
    }

    // Writes the edges, and returns their number. Arc a runs along edge e if its place is 2e, and
    // against it if that is 2e + 1, and at -1 it carries nothing. `backward` starts at zero.
    std::size_t join(const Int* capacity, Node* ends, Int* forward, Int* backward, Int* place,
                     Interrupt& interrupt) const {
        int bits = 1;
        while (std::size_t(1) << bits <= count_) ++bits;
        // An entry is 0, or one more than an edge's number, under as much of its hash as fits.
        const Buffer<std::uint32_t> table((std::size_t(1) << bits) + kProbes);
        const std::uint32_t number = std::uint32_t((Key(1) << bits) - 1);
        const auto hash_of = [&](std::size_t a) {
            const Node u = arcs_[2 * a], v = arcs_[2 * a + 1];
            return hash(key(std::min(u, v), std::max(u, v)), 32);
        };
        std::size_t edges = 0;
        interrupt.each(count_, [&](std::size_t a) {
            if (a + 2 * kLookAhead < count_) {
                __builtin_prefetch(&table[hash_of(a + 2 * kLookAhead) >> (32 - bits)]);
                const std::size_t likely = table[hash_of(a + kLookAhead) >> (32 - bits)] & number;
                __builtin_prefetch(ends + 2 * likely);
                __builtin_prefetch(backward + likely);
            }
            const Node u = arcs_[2 * a], v = arcs_[2 * a + 1];
            const Key hashed = hash_of(a);
            const std::uint32_t tag = std::uint32_t(hashed << bits);
            std::uint32_t* entry = &table[hashed >> (32 - bits)];
            for (int probe = 1; *entry && probe < kProbes; ++probe, ++entry) {
                const std::size_t e = (*entry & number) - 1;
                if ((*entry & ~number) == tag && ends[2 * e] == v && ends[2 * e + 1] == u &&
                    !backward[e]) {
                    backward[e] = capacity[a];
                    place[a] = capacity[a] ? Int(2 * e + 1) : -1;
                    return;
                }
            }
            ends[2 * edges] = u;
            ends[2 * edges + 1] = v;
            forward[edges] = capacity[a];
            place[a] = Int(2 * edges);
            *entry = tag | std::uint32_t(++edges);
        });
        return edges;
    }

  private:
    using Key = std::uint64_t;
    static constexpr Key kNoKey = ~Key(0);
    static constexpr int kProbes = 12, kLookAhead = 16;

    static Key key(Node u, Node v) { return Key(u) << 32 | Key(v); }
    static Key hash(Key x, int bits) { return x * 0x9E3779B97F4A7C15 >> (64 - bits); }

    const Node* arcs_;
    std::size_t count_;
};

// Replaces each arc's place by its share of its edge's flow.
inline void flow_on_arcs(const Int* flow, Int* place, std::size_t count, Interrupt& interrupt) {
    interrupt.each(count, [&](std::size_t a) {
        const Int at = place[a], along = at < 0 ? 0 : flow[at >> 1];
        place[a] = std::max<Int>(at & 1 ? -along : along, 0);
    });
}

}  // namespace submin
