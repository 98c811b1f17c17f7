// Moves the prior of sigma2 along with the tree.
//
// That prior is learnt from a few leaves, and fits them so closely that a leaf of another variance
// is refused, however well it suits the data. So a tree move may scale (a - 2, q) by as much as
// their typical values differ between the old leaves and the new. The reverse move undoes that.
#pragma once

#include <span>

#include "leaf/marginal.hpp"

namespace pytgp {

// What a move that shifts the prior scores by, since that cannot be the prior at either end.
inline constexpr VariancePrior kVaguePrior{.a = kLeastA, .q = 1e-30};

struct ScaleShift {
  VariancePrior prior;
  double log_ratio = 0;  // of the likelihood and the hyperprior, with the Jacobian
};

// `before` and `after` are those of every leaf of the two trees.
ScaleShift shift_scale(const HyperRates& rates, const VariancePrior& prior,
                       std::span<const CollapsedLikelihood> before,
                       std::span<const CollapsedLikelihood> after);

}  // namespace pytgp
