#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "leaf/conditional.hpp"
#include "tree/nodes.hpp"

namespace pytgp {

// A tree, or a subtree on offer. Leaves that it drops keep their memory for the next ones.
class Tree {
 public:
  std::vector<Node> nodes;

  std::span<Leaf> leaves() { return std::span(pool_).first(leaf_count_); }
  [[nodiscard]] std::span<const Leaf> leaves() const { return std::span(pool_).first(leaf_count_); }

  [[nodiscard]] std::span<const Leaf> leaves_under(int root) const {
    return leaves().subspan(leaves_before(nodes, root), count_leaves(subtree(nodes, root)));
  }

  void resize_leaves(std::size_t count) {
    if (pool_.size() < count) pool_.resize(count);
    leaf_count_ = count;
  }

  // Puts `branch` in place of the subtree at `root`. What is left in `branch` is unspecified.
  void graft(int root, Tree& branch) {
    const std::ptrdiff_t first = leaves_before(nodes, root);
    const std::ptrdiff_t old_count = std::ssize(leaves_under(root));
    const std::ptrdiff_t growth = std::ssize(branch.leaves()) - old_count;
    if (growth > 0) resize_leaves(leaf_count_ + growth);
    const auto all = leaves();
    const auto tail = all.begin() + first + old_count;
    if (growth > 0) std::rotate(tail, all.end() - growth, all.end());
    if (growth < 0) std::rotate(tail + growth, tail, all.end());
    if (growth < 0) resize_leaves(leaf_count_ + growth);
    std::swap_ranges(branch.leaves().begin(), branch.leaves().end(), all.begin() + first);

    const auto start = nodes.begin() + root;
    const auto gap = nodes.erase(start, start + std::ssize(subtree(nodes, root)));
    nodes.insert(gap, branch.nodes.begin(), branch.nodes.end());
  }

 private:
  std::vector<Leaf> pool_;
  std::size_t leaf_count_ = 0;
};

}  // namespace pytgp
