// Delayed acceptance by cost. A proposal that would take c times as long to factorise as the
// state it replaces is tried only one time in c, and its ratio is then multiplied by c. So the
// chain stays exact, and a huge linear leaf is not forever being tried as a GP.
#pragma once

#include <cmath>

#include "leaf/parameters.hpp"

namespace pytgp {

inline double matrix_cost(const LeafModel& model, int sites, const LeafParameters& leaf) {
  const double order = is_linear(model, leaf) ? 0 : sites;
  return order * order * order;
}

// The term for the log ratio, or kImpossible if the proposal is not to be tried.
inline double screen(const LeafModel& model, double old_cost, double new_cost, Random& random) {
  if (new_cost == old_cost) return 0;
  const double cheap = std::pow(model.cheap_leaf, 3);
  const double growth = (cheap + new_cost) / (cheap + old_cost);
  return random.chance(1 / growth) ? std::log(growth) : kImpossible;
}

}  // namespace pytgp
