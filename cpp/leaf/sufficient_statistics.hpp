#pragma once

#include "linalg/small_matrix.hpp"

namespace pytgp {

// For beta and sigma2, given K. The chain keeps these for each leaf, and no large matrix.
struct SufficientStatistics {
  double log_det = 0;  // log |K|
  SmallMatrix gram;    // [F z]' K^-1 [F z]

  void persist(Snapshot& state) { state(log_det, gram); }
};

}  // namespace pytgp
