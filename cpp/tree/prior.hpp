#pragma once

#include <span>
#include <vector>

#include "leaf/model.hpp"
#include "tree/nodes.hpp"

namespace pytgp {

// Chipman, George and McCulloch's prior (paper, section 3.2).
struct TreePrior {
  double a = 0;  // a node at depth q splits with probability a (1 + q)^-b; 0 means no tree
  double b = 0;
  int minpart = 10;
  bool needs_variation = true;  // in each leaf's base columns and response
  std::vector<int> split_columns;
  std::vector<std::vector<double>> candidates;  // the cuts of each column, in order

  [[nodiscard]] bool allows_splits() const { return a > 0 && !split_columns.empty(); }

  // The terms that belong to these nodes, given that every leaf is admitted.
  [[nodiscard]] double log_density(Nodes nodes) const;

  // Whether these sites may form a leaf of a tree that has others.
  [[nodiscard]] bool admits(const Data& data, std::span<const int> sites) const;

  // The place of the last candidate that is at most `value`; -1 if there is none.
  [[nodiscard]] int place(int column, double value) const;
};

}  // namespace pytgp
