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
  if (model.neighbourhood && !scans) return std::min(1 + sites / 1000, 10);
  const int cheap = std::min((scans ? 2500 : 300) / sites, model.most_tree_moves);
  return std::max(cheap, 1) + (scans ? more / 2 : more);
}

// With neighbours a move costs as much as it has sites, and those of a round are held to a few
// passes over the data. The reverse move has the same sites, so this chance leaves the chain exact.
inline double chance_of_trying(const LeafModel& model, std::size_t sites) {
  if (!model.neighbourhood || model.kind == LeafKind::linear) return 1;
  const double share = static_cast<double>(sites) / model.data.sites().size();
  return model.tree_passes / (share * tree_moves_per_round(model));
}

// With the LLM, an independence proposal must also guess the switches, and succeeds less often.
inline int independence_moves_per_round(const LeafModel& model) {
  return model.kind == LeafKind::gp_llm ? 2 : 1;
}

inline int parameter_moves_for(int ranges) { return 1 + ranges / 6; }

inline int parameter_moves_per_round(const LeafModel& model) {
  return model.kind == LeafKind::linear ? 0 : parameter_moves_for(model.ranges());
}

// The chance that each of those is followed by a move of the noise's shape. Linear leaves have one.
inline constexpr double kShapeMoveChance = 0.6;

}  // namespace pytgp
