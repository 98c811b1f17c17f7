#pragma once

#include "leaf/conditional.hpp"
#include "leaf/prior.hpp"

namespace pytgp {

// Moves a GP leaf's ranges and nugget to about their posterior mode, by a pattern search on a
// subsample of its sites. A random walk on many rows takes hundreds of costly rounds to get there.
// This is no exact move, and so for the burn-in alone.
void find_mode(const LeafPrior& prior, Leaf& leaf);

}  // namespace pytgp
