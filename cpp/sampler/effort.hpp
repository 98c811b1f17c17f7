// How many moves a round makes. These counts must not depend on the state of the chain.
#pragma once

#include <algorithm>
#include <cmath>

#include "leaf/model.hpp"

namespace pytgp {

// Moves are cheap on small data, and large data have large trees. A move may visit every site, so
// the logarithm holds a round to n log n. A move of linear leaves factorises nothing, but scans.
inline int tree_moves_per_round(const LeafModel& model) {
  const int sites = model.data.sites().size();
  const int more = std::min(sites / 2000, std::ilogb(sites) + 1);
  const bool scans = model.kind == LeafKind::linear;
  const int cheap = std::min((scans ? 2500 : 300) / sites, model.most_tree_moves);
  return std::max(cheap, 1) + (scans ? more / 2 : more);
}

// A leap must also guess the switches, if there are any, and so succeeds less often.
inline int leaps_per_round(const LeafModel& model) {
  return model.kind == LeafKind::gp_llm ? 2 : 1;
}

inline int parameter_moves_per_round(const LeafModel& model) {
  return model.kind == LeafKind::linear ? 0 : 1 + model.ranges() / 6;
}

}  // namespace pytgp
