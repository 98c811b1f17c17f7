// The move that replaces a whole subtree by one from the atlas.
#pragma once

#include "atlas/atlas.hpp"
#include "tree/moves.hpp"

namespace pytgp {

// False if the subtree chosen is not in the atlas, so that no draw could lead back to it.
bool propose_regrowth(const Atlas& atlas, const Tree& tree, const TreePrior& tree_prior,
                      const LeafPrior& leaf_prior, TreeProposal& proposal, Random& random);

}  // namespace pytgp
