#pragma once

#include <span>
#include <vector>

#include "leaf/model.hpp"
#include "linalg/small_matrix.hpp"

namespace pytgp {

// The sites in a leaf, and what follows from them whatever the parameters.
struct Region {
  std::vector<int> sites;
  int rows = 0;
  double scatter = 0;
  double log_counts = 0;
  SmallMatrix gram;                   // [F z]' [F z], if the leaf can be linear
  std::vector<double> least_squares;  // if the prior of beta is centred there

  // Fills in the rest from `sites`.
  void summarise(const LeafModel& model);

  // Fills in `gram`, `rows` and `least_squares`, which is all that a linear leaf needs.
  void set_gram(const LeafModel& model, std::span<const double> packed);

  [[nodiscard]] int size() const { return static_cast<int>(sites.size()); }
};

}  // namespace pytgp
