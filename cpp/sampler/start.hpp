#pragma once

#include "tree/prior.hpp"
#include "tree/sample.hpp"
#include "tree/tree.hpp"

namespace pytgp {

struct Start {
  const Sample* sample = nullptr;
  bool follows_linear_leaves = false;  // whether the sample comes from linburn
};

// A chain's first state: the tree of `start`, cut back where these data do not admit it.
// Throws std::invalid_argument if not even one leaf can be made to work.
Tree starting_tree(const LeafModel& model, const TreePrior& prior, const Start& start);

}  // namespace pytgp
