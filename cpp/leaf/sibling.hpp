// Parameters for the new leaf of a grow move.
//
// The paper draws them from the prior, which seldom fits once there are several inputs. Here the
// proposal is a mixture of the prior and of a log-normal around the parameters that the other leaf
// has inherited.
#pragma once

#include "leaf/prior.hpp"

namespace pytgp {

void draw_sibling(const LeafPrior& prior, const LeafParameters& inherited, LeafParameters& sibling,
                  Random& random);

// The log of the sibling's prior density over its proposal density.
double log_sibling_ratio(const LeafPrior& prior, const LeafParameters& inherited,
                         const LeafParameters& sibling);

}  // namespace pytgp
