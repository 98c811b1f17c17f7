// One chain from its start to its last kept sample.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <vector>

#include "sampler/tempering.hpp"

namespace pytgp {

struct Schedule {
  int burn_in = 0;
  int total = 0;  // burn-in included
  int every = 1;
  bool linburn = false;
  Ladder ladder;

  [[nodiscard]] int kept() const { return (total - burn_in) / every; }
  [[nodiscard]] bool tunes_ladder() const { return ladder.size() > 1 && ladder.c0 > 0; }
  [[nodiscard]] int rounds_per_rung() const { return 10 + burn_in / ladder.size(); }
  [[nodiscard]] bool coarsens_at(int round) const;
  [[nodiscard]] std::int64_t rounds() const;
};

// All that is needed to carry a chain on.
struct ChainState {
  Sample sample;
  Tuning tuning;
  std::vector<double> log_pseudo_prior{0};
};

// Advances `state` through the schedule. Each kept sample goes to `keep`, and each round is
// counted.
void run_chain(const LeafModel& model, const TreePrior& tree_prior, const Schedule& schedule,
               const Seed& seed, ChainState& state, std::atomic<std::int64_t>& rounds_done,
               const std::function<void(Sample)>& keep);

}  // namespace pytgp
