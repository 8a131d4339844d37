// The pieces of tables that one block has taken in hand, with their numbers times its denominator.
#pragma once

#include "parametric/loans.hpp"

namespace submin {

class Pieces {
  public:
    // A loan, on the block's link `link`, between the piece's members `from` and `to`.
    struct Held {
        Int forward, backward;
        Loans::Loan* loan;
        std::uint32_t link;
        std::uint8_t from, to;
    };
    struct Piece {
        const Loans::Table* table;
        unsigned members, above;  // masks over the table's columns
        int size;
        bool is_suspect;                  // of being above its loans on the cut
        std::uint32_t first, first_held;  // in `nodes` and `points`, and in `held`
    };

    Int scale = 1;
    std::vector<Piece> list;
    std::vector<Node> nodes;  // positions in the block
    std::vector<Int> points;
    std::vector<Held> held;

    // The number of the piece that has made this loan. `link` are the block's.
    std::uint32_t take(Loans& all, const Loans::Loan& loan, const Link* link) {
        const Loans::Table& table = all.tables[loan.table];
        const Loans::Share& share = all.shares[table.first_share + loan.from];
        std::uint32_t& taken = all.shares[table.first_share + __builtin_ctz(share.piece)].taken;
        if (taken) return taken - 1;
        const std::uint32_t first = std::uint32_t(nodes.size());
        const std::uint32_t first_held = std::uint32_t(held.size());
        int column[kWidestTable], size = 0;
        for (unsigned rest = share.piece; rest; rest &= rest - 1) {
            column[size++] = __builtin_ctz(rest);
            points.push_back(table.point[__builtin_ctz(rest)] * scale);
            nodes.push_back(0);
        }
        for (int a = 0; a < size; ++a)
            for (int b = a + 1; b < size; ++b) {
                Loans::Loan& own = all.loans[Loans::loan_of(table, column[a], column[b])];
                const std::uint32_t e = all.position[own.link];
                const int from = own.from == column[a] ? a : b, to = a + b - from;
                held.push_back({own.forward * scale, own.backward * scale, &own, e,
                                std::uint8_t(from), std::uint8_t(to)});
                nodes[first + from] = link[e].u;
                nodes[first + to] = link[e].v;
            }
        list.push_back({&table, share.piece, share.above, size, false, first, first_held});
        taken = std::uint32_t(list.size());
        return taken - 1;
    }

    void let_go(Loans& all) {
        for (const Piece& piece : list)
            all.shares[piece.table->first_share + __builtin_ctz(piece.members)].taken = 0;
        list.clear();
        nodes.clear();
        points.clear();
        held.clear();
    }

    template <class Visit>
    void each_held(const Piece& piece, Visit&& visit) {
        Held* const first = &held[piece.first_held];
        std::for_each(first, first + piece.size * (piece.size - 1) / 2, visit);
    }

    // Calls use(subsets, value) for a minor of a table: on `members`, with `above` in the set.
    template <class Use>
    void with_minor(const Int* table, unsigned members, unsigned above, Int times, Use&& use) {
        const std::size_t sets = std::size_t(1) << __builtin_popcount(members);
        if (values_.size() < sets) values_.resize(sets);
        Int* const values = values_.data();
        unsigned count = 0, set = 0;
        do {
            values[count++] = (table[above | set] - table[above]) * times;
            set = (set - members) & members;
        } while (set);
        const auto value = [values](std::size_t subset) SUBMIN_INLINE { return values[subset]; };
        if (count == 4) return use(pairs_, value);
        if (count == 8) return use(triples_, value);
        if (count == 16) return use(quads_, value);
        others_.set_width(__builtin_ctz(count));
        use(others_, value);
    }
    template <class Use>
    void with_values(const Piece& piece, Use&& use) {
        with_minor(piece.table->values, piece.members, piece.above, scale, use);
    }

  private:
    std::vector<Int> values_;
    Subsets<2> pairs_;
    Subsets<3> triples_;
    Subsets<4> quads_;
    Subsets<0> others_;
};

// The same pieces, as the exact finish takes them.
class PieceBatch final : public Exchanges {
  public:
    PieceBatch(Pieces& pieces, const Int* starts)
        : Exchanges(pieces.list.size(), pieces.nodes.data(), starts, 0, pieces.points.data()),
          pieces_(pieces) {}

    void mark_reachable(std::size_t i, bool reversed, std::uint8_t* marks) override {
        pieces_.with_values(pieces_.list[i], [&](auto& subsets, auto value) {
            subsets.mark_reachable(value, dual(i), reversed, marks);
        });
    }

    Int exchange(std::size_t i, int a, int b) override {
        Int room = 0;
        pieces_.with_values(pieces_.list[i], [&](auto& subsets, auto value) {
            room = subsets.exchange(value, dual(i), a, b);
        });
        return room;
    }

  private:
    Pieces& pieces_;
};

}  // namespace submin
