// Makes the minimum cut of a block's links a minimizer of its tables too, by the paper's rounds.
//
// The loans are nowhere above their pieces. So the links' smallest minimum cut is the smallest
// minimizer once they equal the pieces on it, and only a piece that it cuts can fail to. Such a
// piece claims its share of the flow, lends a new inner graph, and the flow goes on.
#pragma once

#include "parametric/pieces.hpp"
#include "terms/exact_finish.hpp"

namespace submin {

template <class Cap>
class BlockTables {
  public:
    BlockTables(Loans& loans, Pieces& pieces, WaveFlow<Cap>& flow, Buffer<Cap>& relent,
                const Block& block, const BlockStore& store, Int scale)
        : loans_(loans),
          pieces_(pieces),
          flow_(flow),
          relent_(relent),
          block_(block),
          member_(store.members(block)),
          link_(store.links(block)) {
        pieces.scale = scale;
    }

    // `inside` is the links' smallest minimum cut, and becomes the block's smallest minimizer.
    void close_gap(std::uint8_t* inside, Interrupt& interrupt) {
        std::vector<std::uint32_t> cut;
        interrupt.each(block_.links, [&, position = loans_.position.data()](std::uint32_t e) {
            const Link link = link_[e];
            position[link.id] = e;
            if (inside[link.u] != inside[link.v]) cut.push_back(e);
        });
        for (const std::uint32_t e : cut) suspect_pieces_on(e);
        const Int& pushes = flow_.forests.work.pushes;
        Int earlier_pushes = pushes;
        for (int round = 0; relend_loose_pieces(inside, interrupt); ++round) {
            if (pushes - earlier_pushes > block_.members) {
                earlier_pushes = pushes;
                relend_full_pieces(inside, interrupt);
            }
            flow_.resume(changed_, interrupt);
            follow_cut(inside, interrupt);
            if (round == loans_.most_rounds) return finish_exactly(inside, interrupt);
        }
    }

    // Parts the pieces along that minimizer, and gives each part a point and loans near the flow's.
    void split(const std::uint8_t* inside, Interrupt& interrupt) {
        for (const Piece& piece : pieces_.list) claim(piece);
        for (const Piece& piece : pieces_.list) {
            const unsigned upper = columns_inside(piece, inside), lower = piece.members ^ upper;
            pieces_.each_held(piece, [&](Held& held) { return_loan(held); });
            if (pieces_.scale == 1 && !(upper && lower)) {
                lend_as_held(piece);
                continue;
            }
            if (upper) lend_anew(piece, upper, piece.above);
            if (lower) lend_anew(piece, lower, piece.above | upper);
            interrupt.poll(TermBatch::steps(piece.size));
        }
        pieces_.let_go(loans_);
    }

    // The block is a level, which the pieces' points prove.
    void close(bool write_points, Interrupt& interrupt) {
        if (write_points) {
            claim_all(interrupt);
            for (const Piece& piece : pieces_.list) {
                const Int* point = &pieces_.points[piece.first];
                for (unsigned rest = piece.members; rest; rest &= rest - 1)
                    piece.table->point[__builtin_ctz(rest)] = *point++;
            }
        }
        for (const Held& held : pieces_.held) relent_[held.link] = 0;
        pieces_.let_go(loans_);
    }

  private:
    using Piece = Pieces::Piece;
    using Held = Pieces::Held;
    static constexpr int kWidest = kWidestTable;

    Loans& loans_;
    Pieces& pieces_;
    WaveFlow<Cap>& flow_;
    // By link, and 0 between blocks: its forward capacity less what `loans_` has for that, scaled.
    Buffer<Cap>& relent_;
    const Block block_;
    Member* const member_;
    const Link* const link_;
    std::vector<std::uint32_t> suspects_;
    std::vector<Node> changed_;

    template <class Visit>
    void each_piece_on(std::uint32_t e, Visit&& visit) {
        for (std::uint32_t i = loans_.first_loan[link_[e].id]; i != Loans::kNoLoan;
             i = loans_.loans[i].next)
            visit(pieces_.take(loans_, loans_.loans[i], link_));
    }

    void suspect_pieces_on(std::uint32_t e) {
        each_piece_on(e, [&](std::uint32_t i) {
            if (!std::exchange(pieces_.list[i].is_suspect, true)) suspects_.push_back(i);
        });
    }

    unsigned columns_inside(const Piece& piece, const std::uint8_t* inside) const {
        unsigned found = 0;
        const Node* node = &pieces_.nodes[piece.first];
        for (unsigned rest = piece.members; rest; rest &= rest - 1)
            if (inside[*node++]) found |= rest & -rest;
        return found;
    }

    Int unclaimed(std::uint32_t e) const {
        return loans_.forward[link_[e].id] * pieces_.scale + relent_[e] - flow_.residual[2 * e];
    }

    // Returns whether there was any flow to claim.
    bool claim(const Piece& piece) {
        bool moved = false;
        Int* const point = &pieces_.points[piece.first];
        pieces_.each_held(piece, [&](Held& held) {
            const Int share = std::clamp(unclaimed(held.link), -held.backward, held.forward);
            held.forward -= share;
            held.backward += share;
            relent_[held.link] -= Cap(share);
            point[held.from] += share;
            point[held.to] -= share;
            moved |= share != 0;
        });
        return moved;
    }

    void claim_all(Interrupt& interrupt) {
        interrupt.each(block_.links, [&](std::uint32_t e) { loans_.position[link_[e].id] = e; });
        interrupt.each(block_.links, [&](std::uint32_t e) { each_piece_on(e, [](auto) {}); });
        interrupt.each(pieces_.list.size(), [&](std::size_t i) { claim(pieces_.list[i]); });
    }

    void lend(Held& held, Int forward, Int backward) {
        flow_.residual[2 * held.link] += Cap(forward - held.forward);
        flow_.residual[2 * held.link + 1] += Cap(backward - held.backward);
        relent_[held.link] += Cap(forward - held.forward);
        held.forward = forward;
        held.backward = backward;
    }

    template <bool CutFirst>
    void relend(const Piece& piece, const std::uint8_t* marks, Interrupt& interrupt) {
        Int inner[kWidest * kWidest];
        pieces_.with_values(piece, [&](auto& subsets, auto value) {
            subsets.template inner_graph<CutFirst>(value, &pieces_.points[piece.first], marks,
                                                   inner);
        });
        pieces_.each_held(piece, [&](Held& held) {
            lend(held, inner[held.from * piece.size + held.to],
                 inner[held.to * piece.size + held.from]);
        });
        const Node* node = &pieces_.nodes[piece.first];
        changed_.insert(changed_.end(), node, node + piece.size);
        interrupt.poll(TermBatch::steps(piece.size));
    }

    // In a nearly flat block the cut wanders from one row of full links to the next, and each move
    // sends flow far. So once the flows have cost a pass, all full links get their room at once.
    void relend_full_pieces(const std::uint8_t* inside, Interrupt& interrupt) {
        interrupt.each(block_.links, [&](std::uint32_t e) {
            if (flow_.residual[2 * e] && flow_.residual[2 * e + 1]) return;
            if (inside[link_[e].u] != inside[link_[e].v] || !unclaimed(e)) return;
            each_piece_on(e, [&](std::uint32_t i) {
                const Piece& piece = pieces_.list[i];
                const unsigned upper = columns_inside(piece, inside);
                if ((!upper || upper == piece.members) && claim(piece))
                    relend<false>(piece, nullptr, interrupt);
            });
        });
    }

    // A suspect is tight if its point equals it on the cut. The others stay suspects.
    bool relend_loose_pieces(const std::uint8_t* inside, Interrupt& interrupt) {
        changed_.clear();
        std::size_t kept = 0;
        for (const std::uint32_t i : suspects_) {
            Piece& piece = pieces_.list[i];
            piece.is_suspect = false;
            const unsigned upper = columns_inside(piece, inside);
            if (!upper || upper == piece.members) continue;
            claim(piece);
            const Int *point = &pieces_.points[piece.first], *values = piece.table->values;
            Int slack = (values[piece.above | upper] - values[piece.above]) * pieces_.scale;
            std::uint8_t marks[kWidest];
            for (int a = 0; a < piece.size; ++a) {
                marks[a] = inside[pieces_.nodes[piece.first + a]];
                slack -= marks[a] ? point[a] : 0;
            }
            if (!slack) continue;
            relend<true>(piece, marks, interrupt);
            piece.is_suspect = true;
            suspects_[kept++] = i;
        }
        suspects_.resize(kept);
        return kept;
    }

    // A tight piece stays so until one of its members changes sides.
    void follow_cut(std::uint8_t* inside, Interrupt& interrupt) {
        const auto& forests = flow_.forests;
        constexpr Node kRun = 64;  // Few members move, and a whole run is compared as vectors.
        for (Node first = 0; first < block_.members; first += kRun) {
            const Node last = std::min(first + kRun, block_.members);
            int moved = 0;
            for (Node v = first; v < last; ++v) moved |= int(forests.in_source_side(v)) ^ inside[v];
            interrupt.poll(kRun);
            for (Node v = first; moved && v < last; ++v) {
                const bool now = forests.in_source_side(v);
                if (now == std::exchange(inside[v], now)) continue;
                for (auto arc = forests.graph.begin(v); arc != forests.graph.end(v); ++arc)
                    if (forests.in_source_side(arc->head) != now) suspect_pieces_on(arc->index / 2);
            }
        }
    }

    // The rounds only shrink the gap. Exchanges inside the pieces are sure to close it.
    void finish_exactly(std::uint8_t* inside, Interrupt& interrupt) {
        claim_all(interrupt);
        for (Held& held : pieces_.held) lend(held, 0, 0);
        std::vector<Int> starts;
        for (const Piece& piece : pieces_.list) starts.push_back(piece.first);
        starts.push_back(Int(pieces_.nodes.size()));
        using Terms = IncidenceOf<Exchanges>;
        Terms::Batches batches;
        batches.push_back(std::make_unique<PieceBatch>(pieces_, starts.data()));
        const Terms terms(batches, block_.members, interrupt);
        ExactFinish<decltype(flow_.forests), Terms>(flow_.forests, terms, true, interrupt)
            .template run<1>(reinterpret_cast<bool*>(inside), false);
    }

    // The link keeps the flow that other loans carry.
    void return_loan(Held& held) {
        Loans::Loan& loan = *held.loan;
        flow_.residual[2 * held.link] -= Cap(held.forward);
        relent_[held.link] = 0;
        loans_.forward[loan.link] -= std::exchange(loan.forward, 0);
        loans_.backward[loan.link] -= std::exchange(loan.backward, 0);
    }

    void grant_loan(const Held& held, Int forward, Int backward) {
        Loans::Loan& loan = *held.loan;
        loans_.forward[loan.link] += loan.forward = forward;
        loans_.backward[loan.link] += loan.backward = backward;
        flow_.residual[2 * held.link] += Cap(forward * pieces_.scale);
    }

    void move_point(const Piece& piece, int column, Node v, Int point) {
        member_[v].cost += point - std::exchange(piece.table->point[column], point);
    }

    // Numbers that were not scaled need no rounding.
    void lend_as_held(const Piece& piece) {
        pieces_.each_held(piece,
                          [&](Held& held) { grant_loan(held, held.forward, held.backward); });
        std::size_t at = piece.first;
        for (unsigned rest = piece.members; rest; rest &= rest - 1, ++at)
            move_point(piece, __builtin_ctz(rest), pieces_.nodes[at], pieces_.points[at]);
    }

    void lend_anew(const Piece& piece, unsigned members, unsigned above) {
        const Loans::Table& table = *piece.table;
        const double unit = 1 / double(pieces_.scale);
        Int point[kWidest], inner[kWidest * kWidest];
        int place[kWidest], column[kWidest], size = 0, a = 0;
        Node node[kWidest];
        for (unsigned rest = piece.members; rest; rest &= rest - 1, ++a) {
            place[a] = members & rest & -rest ? size : -1;
            if (place[a] < 0) continue;
            column[size] = __builtin_ctz(rest);
            node[size] = pieces_.nodes[piece.first + a];
            const double scaled = double(pieces_.points[piece.first + a]) * unit;
            point[size++] = Int(scaled + std::copysign(0.5, scaled));
        }
        if (size == 1) {
            point[0] = table.values[above | members] - table.values[above];
        } else {
            pieces_.with_minor(table.values, members, above, 1, [&](auto& subsets, auto value) {
                subsets.project(value, point);
                subsets.inner_graph(value, point, nullptr, inner);
            });
            pieces_.each_held(piece, [&](Held& held) {
                const int from = place[held.from], to = place[held.to];
                if (from >= 0 && to >= 0)
                    grant_loan(held, inner[from * size + to], inner[to * size + from]);
            });
        }
        for (int b = 0; b < size; ++b) {
            move_point(piece, column[b], node[b], point[b]);
            Loans::Share& share = loans_.shares[table.first_share + column[b]];
            share.piece = std::uint16_t(members);
            share.above = std::uint16_t(above);
        }
    }
};

}  // namespace submin
