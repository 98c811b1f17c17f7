// Proposals for the ranges, switches and nugget of one leaf. Each costs at most one factorisation.
#pragma once

#include <array>
#include <cstddef>

#include "leaf/prior.hpp"

namespace pytgp {

// The widths of the random walks, for each kind of walk and each doubling of a leaf's size.
// They are tuned during burn-in and then left alone, which keeps the chain exact.
struct StepWidths {
  static constexpr std::size_t kKinds = 3;
  static constexpr std::size_t kSizes = 16;

  std::array<double, kKinds * kSizes> log_width{};

  void tune(int slot, bool accepted);
};

struct Step {
  double log_ratio = 0;  // all of the Metropolis-Hastings ratio but the likelihood
  int slot = -1;         // the width it used, if any
};

// Changes `leaf`, which has this many sites, into a proposal.
Step propose_step(const LeafPrior& prior, const StepWidths& widths, int sites, LeafParameters& leaf,
                  Random& random);

// Updates the ranges of inputs that are switched off. The likelihood does not depend on them.
void refresh_idle_ranges(const LeafPrior& prior, LeafParameters& leaf, Random& random);

}  // namespace pytgp
