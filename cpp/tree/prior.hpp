#pragma once

#include <cstddef>
#include <span>
#include <utility>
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

  // From `tabulate`, which is to be called once the rest is set.
  std::vector<std::vector<int>> site_places;  // of each column, for each site
  std::vector<double> log_rules;              // the chance of any one rule on each column
  std::vector<double> log_splits;             // by depth
  std::vector<double> log_stops;
  void tabulate(const Data& data);

  [[nodiscard]] bool allows_splits() const { return a > 0 && !split_columns.empty(); }

  [[nodiscard]] double log_split(int depth) const;
  [[nodiscard]] double log_stop(int depth) const;

  // The terms that belong to these nodes, given that every leaf is admitted.
  [[nodiscard]] double log_density(Nodes nodes) const;

  // Whether these sites may form a leaf of a tree that has others.
  [[nodiscard]] bool admits(const Data& data, std::span<const int> sites) const {
    return fewest_admitted(data, sites) <= sites.size();
  }

  // How many of the first sites it takes to form such a leaf; more than there are if none do.
  [[nodiscard]] std::size_t fewest_admitted(const Data& data, std::span<const int> sites) const;

  // The lowest and the highest place of these sites.
  [[nodiscard]] std::pair<int, int> places_of(int column, std::span<const int> sites) const;

  // The place of the last candidate that is at most `value`; -1 if there is none.
  [[nodiscard]] int place(int column, double value) const;
};

}  // namespace pytgp
