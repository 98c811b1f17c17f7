// The move that replaces a whole subtree by an independence proposal from the AND/OR graph.
#pragma once

#include "adaptive/and_or_graph.hpp"
#include "tree/moves.hpp"

namespace pytgp {

// False if the subtree chosen is not in the graph, so that no draw could lead back to it.
bool propose_regrowth(const AndOrGraph& graph, const Tree& tree, const TreePrior& tree_prior,
                      const LeafPrior& leaf_prior, TreeProposal& proposal, Random& random);

}  // namespace pytgp
