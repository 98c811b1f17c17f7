#include "tree/nodes.hpp"

#include <algorithm>
#include <numeric>

namespace pytgp {

Nodes subtree(Nodes nodes, int root) {
  int end = root;
  for (int open = 1; open > 0; ++end) open += nodes[end].is_leaf() ? -1 : 1;
  return nodes.subspan(root, end - root);
}

int right_child(Nodes nodes, int parent) {
  return parent + 1 + static_cast<int>(subtree(nodes, parent + 1).size());
}

int parent_of(Nodes nodes, int child) {
  int parent = child - 1;
  while (nodes[parent].depth >= nodes[child].depth) --parent;
  return parent;
}

int count_leaves(Nodes nodes) {
  return static_cast<int>(
      std::count_if(nodes.begin(), nodes.end(), [](const Node& node) { return node.is_leaf(); }));
}

int count_prunable(Nodes nodes) {
  int count = 0;
  for (int i = 0; i < std::ssize(nodes); ++i) count += is_prunable(nodes, i) ? 1 : 0;
  return count;
}

void set_depths(std::span<Node> nodes) {
  thread_local std::vector<int> waiting;
  waiting.assign(1, nodes[0].depth);
  for (Node& node : nodes) {
    node.depth = waiting.back();
    waiting.pop_back();
    if (!node.is_leaf()) waiting.insert(waiting.end(), 2, node.depth + 1);
  }
}

void Router::route(Nodes nodes, const InputRows& inputs) {
  bounds_.assign(1, 0);
  open_ends_.assign(1, static_cast<int>(points_.size()));
  right_.resize(points_.size());
  for (const Node& node : nodes) {
    const int end = open_ends_.back();
    if (node.is_leaf()) {
      bounds_.push_back(end);
      open_ends_.pop_back();
      continue;
    }
    int left_end = bounds_.back();
    int right_count = 0;
    for (int i = left_end; i < end; ++i) {  // no branch, which would be mispredicted half the time
      const int point = points_[i];
      const int goes_left = inputs(point, node.column) <= node.cut ? 1 : 0;
      points_[left_end] = right_[right_count] = point;
      left_end += goes_left;
      right_count += 1 - goes_left;
    }
    std::copy_n(right_.begin(), right_count, points_.begin() + left_end);
    open_ends_.push_back(left_end);
  }
}

void Router::route_all(Nodes nodes, const InputRows& inputs) {
  points_.resize(inputs.size());
  std::iota(points_.begin(), points_.end(), 0);
  route(nodes, inputs);
}

}  // namespace pytgp
