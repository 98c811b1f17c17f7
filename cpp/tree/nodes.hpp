// A tree is its nodes in preorder: a node, its left subtree, its right subtree. So a subtree is a
// run of nodes, and its leaves are a run of leaves.
#pragma once

#include <span>
#include <vector>

#include "kernel/kernel.hpp"

namespace pytgp {

struct Node {
  int column = -1;  // -1 in a leaf
  double cut = 0;   // x[column] <= cut goes left
  int depth = 0;

  [[nodiscard]] bool is_leaf() const { return column < 0; }
  [[nodiscard]] bool same_rule(const Node& other) const {
    return column == other.column && cut == other.cut;
  }
};

using Nodes = std::span<const Node>;

Nodes subtree(Nodes nodes, int root);
int right_child(Nodes nodes, int parent);
int parent_of(Nodes nodes, int child);
int count_leaves(Nodes nodes);
int count_prunable(Nodes nodes);

// Whether both children are leaves.
inline bool is_prunable(Nodes nodes, int index) {
  return !nodes[index].is_leaf() && nodes[index + 1].is_leaf() && nodes[index + 2].is_leaf();
}

inline int leaves_before(Nodes nodes, int index) { return count_leaves(nodes.first(index)); }

// Sets each depth from that of the first node.
void set_depths(std::span<Node> nodes);

// Sorts points into the leaves of a tree, keeping their order within each.
class Router {
 public:
  void clear() { points_.clear(); }
  void add(std::span<const int> points) {
    points_.insert(points_.end(), points.begin(), points.end());
  }
  void route(Nodes nodes, const InputRows& inputs);
  void route_all(Nodes nodes, const InputRows& inputs);

  [[nodiscard]] std::span<const int> leaf(int index) const {
    return std::span(points_).subspan(bounds_[index], bounds_[index + 1] - bounds_[index]);
  }

 private:
  std::vector<int> points_;
  std::vector<int> bounds_;
  std::vector<int> open_ends_;
  std::vector<int> right_;
};

}  // namespace pytgp
