// Sleator and Tarjan's link-cut trees, with a residual capacity each way on every edge. Each
// operation takes amortized logarithmic time.
//
// A tree is divided into paths, and each path is a splay tree with the rootward end on the left.
// Nodes and edges are both items of it, so that reversing a path moves no capacity between items.
#pragma once

#include "planar/simple_graph.hpp"

namespace submin::planar {

template <class Amount>
class DynamicTree {
  public:
    struct Edge {
        Index dart;  // towards the root
        Amount up, down;
    };

    // `plenty` is the capacity of a node: it must exceed any edge's by more than is ever sent.
    DynamicTree(Index nodes, const Amount& plenty) : items_(2 * std::size_t(nodes) + 1) {
        for (Index v = 0; v < nodes; ++v) reset(item_of(v), {kNone, plenty, plenty}, kNull);
    }

    // Builds the first forest. Each child is attached once, before any other operation.
    void attach(Index child, const Edge& edge, Index parent) {
        reset(item_of(child) + 1, edge, item_of(parent));
        items_[item_of(child)].parent = item_of(child) + 1;
    }

    // Sends all that fits from v to its root, and removes the saturated edge nearest to v.
    Edge saturate_and_cut(Index v) {
        Index x = item_of(v);
        expose(x);
        const Amount amount = items_[x].least_up;
        send(items_[x], amount);
        for (;;) {
            hand_down(items_[x]);
            const Index deeper = items_[x].child[1];
            if (deeper != kNull && items_[deeper].least_up == Amount())
                x = deeper;
            else if (items_[x].edge.up == Amount())
                break;
            else
                x = items_[x].child[0];
        }
        splay(x);
        spare_ = x;
        Item& cut = items_[x];
        rest_ = cut.child[0];
        for (Index& child : cut.child) items_[std::exchange(child, kNull)].parent = kNull;
        const Edge edge = cut.edge;
        cut.edge.dart = kNone;
        return edge;
    }

    // Follows a cut: hangs the part that came off from `parent`, by its node `child`. Returns false
    // if `child` is in the other part.
    bool rejoin(Index child, const Edge& edge, Index parent) {
        const Index x = item_of(child);
        expose(x);
        if (x == rest_ || items_[rest_].parent != kNull) return false;
        reverse(items_[x]);
        reset(spare_, edge, item_of(parent));
        items_[x].parent = spare_;
        return true;
    }

    template <class Visit>
    void for_each_edge(Visit visit) {
        std::vector<Index> open;
        for (Index top = 1; top < items_.size(); ++top) {
            if (is_top(top)) open.push_back(top);
            while (!open.empty()) {
                const Index x = open.back();
                open.pop_back();
                hand_down(items_[x]);
                if (x % 2 == 0 && items_[x].edge.dart != kNone) visit(items_[x].edge);
                for (const Index child : items_[x].child)
                    if (child != kNull) open.push_back(child);
            }
        }
    }

  private:
    static constexpr Index kNull = 0;

    struct Item {
        Index child[2] = {kNull, kNull};
        Index parent = kNull;   // at the top of a splay tree, the item that its path hangs from
        bool reversed = false;  // this and then `sent` are still to be applied to the children
        Edge edge{kNone, {}, {}};
        Amount least_up{}, least_down{}, sent{};
    };

    static Index item_of(Index v) { return 2 * v + 1; }

    void reset(Index x, const Edge& edge, Index parent) {
        items_[x] = {{kNull, kNull}, parent, false, edge, edge.up, edge.down, {}};
    }

    static void send(Item& item, const Amount& amount) {
        item.edge.up -= amount;
        item.least_up -= amount;
        item.edge.down += amount;
        item.least_down += amount;
        item.sent += amount;
    }

    static void reverse(Item& item) {
        std::swap(item.child[0], item.child[1]);
        std::swap(item.edge.up, item.edge.down);
        std::swap(item.least_up, item.least_down);
        item.edge.dart ^= 1;
        item.reversed = !item.reversed;
        item.sent = Amount() - item.sent;
    }

    void hand_down(Item& item) {
        if (!item.reversed && item.sent == Amount()) return;
        for (const Index x : item.child) {
            if (x == kNull) continue;
            if (item.reversed) reverse(items_[x]);
            send(items_[x], item.sent);
        }
        item.reversed = false;
        item.sent = Amount();
    }

    void summarize(Item& item) {
        item.least_up = item.edge.up;
        item.least_down = item.edge.down;
        for (const Index x : item.child) {
            if (x == kNull) continue;
            item.least_up = std::min(item.least_up, items_[x].least_up);
            item.least_down = std::min(item.least_down, items_[x].least_down);
        }
    }

    bool is_top(Index x) const {
        const Item& above = items_[items_[x].parent];
        return above.child[0] != x && above.child[1] != x;
    }

    // Lifts x over its parent. The summary of x is left for the end of the splay.
    void rotate(Index x) {
        const Index p = items_[x].parent, g = items_[p].parent;
        const bool side = items_[p].child[1] == x;
        for (Index& child : items_[g].child)
            if (child == p) child = x;
        const Index inner = items_[p].child[side] = items_[x].child[!side];
        if (inner != kNull) items_[inner].parent = p;
        items_[x].child[!side] = p;
        items_[p].parent = x;
        items_[x].parent = g;
        summarize(items_[p]);
    }

    void splay(Index x) {
        for (Index y = x; !is_top(y);) {
            y = items_[y].parent;
            above_.push_back(y);
            for (const Index child : items_[y].child) __builtin_prefetch(&items_[child]);
        }
        for (auto y = above_.rbegin(); y != above_.rend(); ++y) hand_down(items_[*y]);
        hand_down(items_[x]);
        for (std::size_t i = 1; i < above_.size(); i += 2) {
            const Index p = above_[i - 1], g = above_[i];
            rotate((items_[p].child[1] == x) == (items_[g].child[1] == p) ? p : x);
            rotate(x);
        }
        if (above_.size() % 2) rotate(x);
        above_.clear();
        summarize(items_[x]);
    }

    // Makes the path from x to its root one splay tree, with x on top.
    void expose(Index x) {
        for (Index y = x, below = kNull; y != kNull; below = y, y = items_[y].parent) {
            splay(y);
            items_[y].child[1] = below;
            summarize(items_[y]);
        }
        splay(x);
    }

    Vector<Item> items_;  // the null item, and then nodes and edges in turn
    Vector<Index> above_;
    Index spare_ = kNull, rest_ = kNull;  // the edge last cut, and the top of what lay above it
};

}  // namespace submin::planar
