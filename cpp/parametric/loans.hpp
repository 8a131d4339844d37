// Tables as edges of a parametric cut. Each term is a point of its base polytope, which counts as
// costs, plus an inner graph: a *loan* on each pair of its members. Loans on one pair share a link.
//
// A split parts a term into *pieces*, its minors on the two sides. Each piece keeps a point and
// loans of its own, whose sum is nowhere above it. All of its pairs have links, so it stays in one
// block, and only that block's thread touches its entries here.
#pragma once

#include "parametric/blocks.hpp"
#include "terms/tables.hpp"

namespace submin {

// A block's scaled numbers would not fit in 128 bits, or those of its tables in 64.
struct TooWide {};

class Loans {
  public:
    static constexpr std::uint32_t kNoLoan = 0;

    struct Table {
        const Int* values;
        Int* point;  // the caller's dual; a level's pieces leave it times the level's denominator
        std::uint32_t first_share, first_loan;
        int width;
    };
    // What one member of a table knows. Sets are masks over the table's columns.
    struct Share {
        std::uint16_t piece, above;  // the members in its block, and those with higher thresholds
        std::uint32_t taken;         // at a piece's first column, for BlockTables
    };
    struct Loan {
        Int forward, backward;  // along its link, and against it
        std::uint32_t link, table;
        std::uint32_t next;     // on the same link
        std::uint8_t from, to;  // the columns of the link's ends
    };

    Buffer<Table> tables;
    Buffer<Share> shares;
    Buffer<Loan> loans;                // from 1; each table's come in the order (0, 1), (0, 2), ...
    Buffer<std::uint32_t> first_loan;  // by link
    Buffer<std::uint32_t> position;    // of each link in its block, while that is solved
    Buffer<Int> forward, backward;     // by link: the sums of its loans
    double load = 0;                   // a bound on what tables add to a member's magnitudes
    const int most_rounds;

    // Adds the tables to the graph, which then views the arrays here.
    Loans(ParametricGraph& graph, const std::vector<TableData>& batches, Interrupt& interrupt)
        : most_rounds(graph.most_rounds), batches_(batches) {
        count(graph);
        cost_ = Buffer<Int>(graph.nodes);
        std::copy_n(graph.cost, graph.nodes, cost_.data());
        lend(graph.nodes, interrupt);
        join(graph, interrupt);
        graph.cost = cost_.data();
        graph.ends = ends_.data();
        graph.forward = {forward.data(), 1};
        graph.backward = {backward.data(), 1};
    }

    static std::uint32_t loan_of(const Table& table, int a, int b) {
        return table.first_loan + a * (2 * table.width - a - 1) / 2 + (b - a - 1);
    }

    // A piece of one member is never solved, so it learns its denominator(node) only at the end.
    template <class Denominator>
    void scale_single_members(Denominator&& denominator, Interrupt& interrupt) {
        const Share* share = shares.data();
        for (const TableData& batch : batches_)
            interrupt.each(batch.count * batch.width, [&](std::size_t i) {
                const unsigned piece = share++->piece;
                if (piece & (piece - 1)) return;
                if (__builtin_mul_overflow(batch.dual[i], denominator(batch.scopes[i]),
                                           &batch.dual[i]))
                    throw TooWide{};
            });
    }

  private:
    const std::vector<TableData>& batches_;
    std::uint32_t loan_count_ = 1;
    Buffer<Int> cost_;
    Buffer<Node> ends_;

    void count(const ParametricGraph& graph) {
        double terms = 0, members = 0, pairs = 0;
        for (const TableData& batch : batches_) {
            terms += double(batch.count);
            members += double(batch.count) * batch.width;
            pairs += double(batch.count) * batch.width * (batch.width - 1) / 2;
        }
        if (std::max(pairs + graph.edges, members) >= 0x1p31 - 4)
            throw std::overflow_error(
                "the graph would have more than 2^31 edges, which is the limit");
        tables = Buffer<Table>(std::size_t(terms));
        shares = Buffer<Share>(std::size_t(members));
        loans = Buffer<Loan>(std::size_t(pairs) + 1);
    }

    // Gives each term its first point and its loans. Until `join`, a loan's link is its lower node
    // and its `next` the higher.
    void lend(Node nodes, Interrupt& interrupt) {
        std::vector<double> loads(nodes);
        std::uint32_t id = 0, first_share = 0;
        for (const TableData& data : batches_) {
            const auto batch = make_tables(data);
            const int k = data.width;
            batch->begin(interrupt);
            for (std::size_t i = 0; i < data.count; ++i, ++id) {
                const Node* scope = batch->scope(i);
                const Int* values = data.values + (data.shared ? 0 : i << k);
                const Int* inner = batch->inner_graph(i, nullptr);
                const double most = batch->load(i);
                tables[id] = {values, batch->dual(i), first_share, loan_count_, k};
                for (int a = 0; a < k; ++a) {
                    load = std::max(load, loads[scope[a]] += most);
                    if (load >= 0x1p61 || __builtin_add_overflow(cost_[scope[a]], batch->dual(i)[a],
                                                                 &cost_[scope[a]]))
                        throw TooWide{};
                    shares[first_share++] = {std::uint16_t((1 << k) - 1), 0, 0};
                    for (int b = a + 1; b < k; ++b) {
                        const int from = scope[a] < scope[b] ? a : b, to = a + b - from;
                        loans[loan_count_++] = {inner[from * k + to],
                                                inner[to * k + from],
                                                std::uint32_t(scope[from]),
                                                id,
                                                std::uint32_t(scope[to]),
                                                std::uint8_t(from),
                                                std::uint8_t(to)};
                    }
                }
                interrupt.poll(TermBatch::steps(k));
            }
        }
    }

    // Makes one link for all the loans on a pair of nodes, after the plain edges.
    void join(ParametricGraph& graph, Interrupt& interrupt) {
        const std::size_t most = std::size_t(graph.edges) + loan_count_;
        for (auto* capacities : {&forward, &backward}) *capacities = Buffer<Int>(most);
        for (auto* numbers : {&first_loan, &position}) *numbers = Buffer<std::uint32_t>(most);
        ends_ = Buffer<Node>(2 * most);
        std::copy_n(graph.ends, 2 * std::size_t(graph.edges), ends_.data());
        interrupt.each(graph.edges, [&](std::uint32_t e) {
            forward[e] = graph.forward[e];
            backward[e] = graph.backward[e];
        });

        const Buffer<std::uint32_t> first(std::size_t(graph.nodes) + 2), sorted(loan_count_);
        interrupt.each(loan_count_ - 1, [&](std::uint32_t i) { ++first[loans[i + 1].link + 2]; });
        std::partial_sum(&first[0], &first[graph.nodes + 2], &first[0]);
        interrupt.each(loan_count_ - 1,
                       [&](std::uint32_t i) { sorted[first[loans[i + 1].link + 1]++] = i + 1; });
        const Buffer<std::uint32_t> after_link_to(graph.nodes);
        for (Node u = 0; u < graph.nodes; ++u) {
            const std::uint32_t first_link = graph.edges;
            for (std::uint32_t at = first[u]; at < first[u + 1]; ++at) {
                Loan& loan = loans[sorted[at]];
                const Node v = Node(loan.next);
                if (after_link_to[v] <= first_link) {
                    ends_[2 * std::size_t(graph.edges)] = u;
                    ends_[2 * std::size_t(graph.edges) + 1] = v;
                    after_link_to[v] = ++graph.edges;
                }
                loan.link = after_link_to[v] - 1;
                loan.next = std::exchange(first_loan[loan.link], sorted[at]);
                forward[loan.link] += loan.forward;
                backward[loan.link] += loan.backward;
            }
            interrupt.poll(1 + first[u + 1] - first[u]);
        }
    }
};

}  // namespace submin
