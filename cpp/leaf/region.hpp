#pragma once

#include <memory>
#include <span>
#include <vector>

#include "leaf/model.hpp"
#include "linalg/small_matrix.hpp"

namespace pytgp {

// The paper's region: the sites in a leaf, and what follows from them whatever the parameters.
struct Region {
  // Of a base column over the sites.
  struct Spread {
    double mean;
    double inverse_sd;
    double low;
    double high;
  };

  std::vector<int> sites;
  int rows = 0;
  double scatter = 0;
  double log_precision = 0;           // summed over the rows
  double log_pooling = 0;             // what collapsing rows to sites adds to log |K|
  SmallMatrix gram;                   // [F z]' [F z], weighted, if the leaf can be linear
  std::vector<double> least_squares;  // if the prior of beta is centred there
  std::vector<Spread> spreads;        // if the noise varies
  mutable std::shared_ptr<const NeighbourSets> neighbours;  // found when first needed

  // Fills in the rest from `sites`.
  void summarise(const LeafModel& model);

  // The part of that which changes with the rows' weights.
  void weigh(const LeafModel& model);

  // Fills in `gram`, `rows` and `least_squares`, which is all that a linear leaf needs.
  void set_gram(const LeafModel& model, std::span<const double> packed);

  [[nodiscard]] int size() const { return static_cast<int>(sites.size()); }
};

}  // namespace pytgp
