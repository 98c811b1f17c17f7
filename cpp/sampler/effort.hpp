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
  if (model.kind != LeafKind::linear) return std::clamp(300 / sites, 1, 3) + more;
  return std::clamp(3000 / sites, 1, 4) + more / 2;
}

inline int parameter_moves_per_round(const LeafModel& model) {
  return model.kind == LeafKind::linear ? 0 : 1 + model.ranges() / 6;
}

}  // namespace pytgp
