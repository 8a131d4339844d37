// The left-right planarity test of de Fraysseix and Rosenstiehl, in Brandes's formulation. It finds
// an embedding in linear time.
//
// A depth-first search orients the edges into a tree and back edges. The graph is planar if and
// only if each back edge can return on the left or the right of the tree without a conflict.
#pragma once

#include "planar/faces.hpp"

namespace submin::planar {

class LeftRight {
  public:
    static std::optional<Rotation> embed(const SimpleGraph& graph, Interrupt& interrupt) {
        if (graph.edges() > 3 * std::size_t(graph.nodes())) return std::nullopt;
        LeftRight test(graph, interrupt);
        test.orient();
        test.sort_by_nesting();
        if (!test.constrain()) return std::nullopt;
        test.settle_sides();
        return test.rotation();
    }

  private:
    // Nodes and edges are numbered in the order of the first search, which the others nearly
    // follow.
    struct DfsEdge {
        Index dart, from, to;
        Index low, second_low;      // the two least heights that it and its subtree return to
        Index lowest_back = kNone;  // a back edge that returns to `low`
        Index reference = kNone;    // the edge that `flipped` is relative to; if none, the right
        bool flipped = false;
        bool in_tree() const { return to > from; }
    };
    // Back edges on one side, chained by their references from the highest return to the lowest.
    struct Interval {
        Index low = kNone, high = kNone;
        bool empty() const { return high == kNone; }
    };
    struct Conflict {
        Interval left, right;
    };

    LeftRight(const SimpleGraph& graph, Interrupt& interrupt)
        : graph_(graph), interrupt_(interrupt) {}

    void orient() {
        struct Frame {
            Index node, at, end;
        };
        Vector<Index> number(graph_.nodes(), kNone);
        std::vector<Frame> path;
        edges_.reserve(graph_.edges());
        const auto enter = [&](Index v, Index by) {
            number[v] = Index(height_.size());
            height_.push_back(Index(path.size()));
            parent_.push_back(by);
            path.push_back({number[v], graph_.first[v], graph_.first[v + 1]});
        };
        for (Index root = 0; root < graph_.nodes(); ++root) {
            if (number[root] != kNone) continue;
            for (enter(root, kNone); !path.empty(); interrupt_.poll()) {
                const Index v = path.back().node, up = parent_[v], height = height_[v];
                if (path.back().at == path.back().end) {
                    path.pop_back();
                    if (up != kNone) pass_lows_up(edges_[up]);
                    continue;
                }
                const Index d = graph_.darts[path.back().at++], w = number[graph_.head(d)];
                if (w == kNone) {
                    edges_.push_back({d, v, Index(height_.size()), height, height});
                    enter(graph_.head(d), Index(edges_.size() - 1));
                } else if (w < v && w != edges_[up].from) {
                    edges_.push_back({d, v, w, height_[w], height});
                    pass_lows_up(edges_.back());
                }
            }
        }
    }

    void pass_lows_up(const DfsEdge& edge) {
        if (parent_[edge.from] == kNone) return;
        DfsEdge& up = edges_[parent_[edge.from]];
        if (edge.low < up.low) {
            up.second_low = std::min(up.low, edge.second_low);
            up.low = edge.low;
        } else
            up.second_low = std::min(up.second_low, edge.low > up.low ? edge.low : edge.second_low);
    }

    // Lists each node's edges from the outermost to the innermost, by two counting sorts.
    void sort_by_nesting() {
        const auto depth = [&](const DfsEdge& edge) {
            return 2 * edge.low + (edge.second_low < height_[edge.from]);
        };
        Vector<Index> start(2 * height_.size() + 1), by_depth(edges_.size());
        first_.assign(height_.size() + 2, 0);
        leaving_.resize(edges_.size());
        for (const DfsEdge& edge : edges_) {
            ++start[depth(edge) + 1];
            ++first_[edge.from + 2];
        }
        std::partial_sum(start.begin(), start.end(), start.begin());
        std::partial_sum(first_.begin(), first_.end(), first_.begin());
        for (Index e = 0; e < edges_.size(); ++e) by_depth[start[depth(edges_[e])]++] = e;
        for (const Index e : by_depth) {
            leaving_[first_[edges_[e].from + 1]++] = e;
            interrupt_.poll();
        }
    }

    // Searches the tree in the order of `leaving_`, until `after` returns false.
    template <class Before, class After>
    bool search(Before before, After after) {
        Vector<Index> at(first_);
        for (Index root = 0; root < height_.size(); ++root) {
            if (parent_[root] != kNone) continue;
            for (Index v = root; v != root || at[v] < first_[v + 1]; interrupt_.poll()) {
                const bool done = at[v] == first_[v + 1];
                const Index e = done ? parent_[v] : leaving_[at[v]++];
                if (!done) before(e);
                if (!done && edges_[e].in_tree()) {
                    v = edges_[e].to;
                } else {
                    v = edges_[e].from;
                    if (!after(e)) return false;
                }
            }
        }
        return true;
    }

    bool constrain() {
        std::vector<std::size_t> bottoms;  // for each open edge, the conflicts that came before it
        const auto before = [&](Index e) {
            bottoms.push_back(conflicts_.size());
            if (!edges_[e].in_tree()) {
                edges_[e].lowest_back = e;
                conflicts_.push_back({{}, {e, e}});
            }
        };
        return search(before, [&](Index e) {
            DfsEdge& edge = edges_[e];
            const std::size_t bottom = bottoms.back();
            bottoms.pop_back();
            if (edge.in_tree()) drop_returns_to(edge.from);
            if (edge.low >= height_[edge.from]) return true;
            if (edge.in_tree()) {  // It goes to the side of its highest return.
                const auto& [left, right] = conflicts_.back();
                const bool on_left = right.empty() || returns_above(left, edges_[right.high].low);
                edge.reference = on_left ? left.high : right.high;
            }
            DfsEdge& up = edges_[parent_[edge.from]];
            if (e != leaving_[first_[edge.from]]) return merge_conflicts(edge, up, bottom);
            up.lowest_back = edge.lowest_back;
            return true;
        });
    }

    bool returns_above(const Interval& side, Index height) const {
        return !side.empty() && edges_[side.high].low > height;
    }

    void append(Interval& upper, const Interval& lower) {
        if (lower.empty()) return;
        if (upper.empty())
            upper.high = lower.high;
        else
            edges_[upper.low].reference = lower.high;
        upper.low = lower.low;
    }

    // The edge's own returns go on one side, and the higher ones of earlier edges on the other.
    bool merge_conflicts(const DfsEdge& edge, const DfsEdge& up, std::size_t bottom) {
        Conflict merged;
        for (; conflicts_.size() > bottom; conflicts_.pop_back()) {
            auto& [left, right] = conflicts_.back();
            if (!left.empty()) std::swap(left, right);
            if (!left.empty()) return false;
            if (edges_[right.low].low > up.low)
                append(merged.right, right);
            else
                edges_[right.low].reference = up.lowest_back;
        }
        for (; !conflicts_.empty(); conflicts_.pop_back()) {
            auto& [left, right] = conflicts_.back();
            if (returns_above(right, edge.low)) std::swap(left, right);
            if (returns_above(right, edge.low)) return false;
            if (!returns_above(left, edge.low)) break;
            append(merged.right, right);
            append(merged.left, left);
        }
        if (!merged.left.empty() || !merged.right.empty()) conflicts_.push_back(merged);
        return true;
    }

    void drop_returns_to(Index v) {
        const auto is_spent = [&](const Interval& side) {
            return side.empty() || edges_[side.low].to == v;
        };
        for (; !conflicts_.empty(); conflicts_.pop_back()) {
            auto& [left, right] = conflicts_.back();
            if (!is_spent(left) || !is_spent(right)) {
                trim(left, right, v);
                trim(right, left, v);
                return;
            }
            if (!left.empty()) edges_[left.low].flipped = true;
        }
    }

    void trim(Interval& side, const Interval& other, Index v) {
        while (!side.empty() && edges_[side.high].to == v) side.high = edges_[side.high].reference;
        if (!side.empty() || side.low == kNone) return;
        edges_[side.low].reference = other.low;
        edges_[side.low].flipped = true;
        side.low = kNone;
    }

    // Makes `flipped` mean "on the left", and lists each node's edges from left to right.
    void settle_sides() {
        Vector<Index> list;
        for (Index start = 0; start < edges_.size(); ++start, interrupt_.poll()) {
            for (Index e = start; edges_[e].reference != kNone; e = edges_[e].reference)
                list.push_back(e);
            for (; !list.empty(); list.pop_back()) {
                DfsEdge& edge = edges_[list.back()];
                edge.flipped ^= edges_[std::exchange(edge.reference, kNone)].flipped;
            }
        }
        for (Index v = 0; v < height_.size(); ++v, interrupt_.poll()) {
            Index* out = leaving_.data() + first_[v];
            list.assign(out, leaving_.data() + first_[v + 1]);
            const auto on_left = [&](Index e) { return edges_[e].flipped; };
            out = std::copy_if(list.rbegin(), list.rend(), out, on_left);
            std::remove_copy_if(list.begin(), list.end(), out, on_left);
        }
    }

    // Around a node come the edge from its parent and then its own edges, each tree edge flanked by
    // the back edges that return from its subtree.
    Rotation rotation() {
        Rotation next(2 * edges_.size()), previous(next.size());
        // Per node: the dart that its cycle starts at, its open tree edge, and that edge's left
        // end.
        Vector<Index> start(height_.size(), kNone), open(start), leftmost(start);
        const auto insert_before = [&](Index place, Index d) {
            next[d] = place;
            previous[d] = previous[place];
            next[previous[d]] = d;
            previous[place] = d;
        };
        const auto add_last = [&](Index v, Index d) {
            if (start[v] == kNone)
                start[v] = next[d] = previous[d] = d;
            else
                insert_before(start[v], d);
        };
        const auto place = [&](Index e) {
            const DfsEdge& edge = edges_[e];
            const Index back = edge.dart ^ 1;
            add_last(edge.from, edge.dart);
            if (edge.in_tree()) {
                open[edge.from] = leftmost[edge.from] = edge.dart;
                add_last(edge.to, back);
            } else if (edge.flipped) {
                if (start[edge.to] == leftmost[edge.to]) start[edge.to] = back;
                insert_before(std::exchange(leftmost[edge.to], back), back);
            } else {
                insert_before(next[open[edge.to]], back);
            }
        };
        search(place, [](Index) { return true; });
        return next;
    }

    const SimpleGraph& graph_;
    Interrupt& interrupt_;
    Vector<DfsEdge> edges_;
    Vector<Index> height_, parent_;  // per node; its parent is an edge
    Vector<Index> first_, leaving_;
    std::vector<Conflict> conflicts_;
};

}  // namespace submin::planar
