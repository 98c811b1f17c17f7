// Parameters for the new leaf of a grow move.
//
// The paper draws them from the prior, which seldom fits once there are several inputs. Here they
// often start near those of the other leaf, and the ratio pays for it.
#pragma once

#include "leaf/prior.hpp"

namespace pytgp {

void draw_sibling(const LeafPrior& prior, const LeafParameters& heir, LeafParameters& sibling,
                  Random& random);

// The log of the sibling's prior density over its proposal density.
double log_sibling_ratio(const LeafPrior& prior, const LeafParameters& heir,
                         const LeafParameters& sibling);

}  // namespace pytgp
