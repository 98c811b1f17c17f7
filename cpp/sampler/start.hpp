#pragma once

#include "tree/prior.hpp"
#include "tree/sample.hpp"
#include "tree/tree.hpp"

namespace pytgp {

// A chain's first state: the tree of `start`, cut back where these data do not admit it.
// Throws std::invalid_argument if not even one leaf can be made to work.
Tree starting_tree(const LeafModel& model, const TreePrior& prior, const Sample& start);

}  // namespace pytgp
