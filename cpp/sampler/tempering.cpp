#include "sampler/tempering.hpp"

#include <algorithm>

namespace pytgp {

Tempering::Tempering(const Ladder& ladder, std::vector<double>& log_pseudo_prior, int rung)
    : ladder_(&ladder),
      log_pseudo_prior_(&log_pseudo_prior),
      rung_(std::clamp(rung, 0, ladder.size() - 1)),
      observed_(ladder.size()) {}

void Tempering::move(Chain& chain, Random& random) {
  if (ladder_->size() == 1) return;
  const int target = rung_ + (random.chance(0.5) ? 1 : -1);
  if (target < 0 || target == ladder_->size()) return;
  const auto log_density = [&](int rung) {
    return chain.log_likelihood(ladder_->heats[rung]) + (*log_pseudo_prior_)[rung];
  };
  if (random.accept(log_density(target) - log_density(rung_))) rung_ = target;
}

void Tempering::nudge(int round) {
  (*log_pseudo_prior_)[rung_] -= ladder_->c0 / (round + 1.0 + ladder_->n0);
}

void Tempering::observe(Chain& chain) {
  Observed& here = observed_[rung_];
  const double current = chain.log_likelihood(heat());
  if (rung_ > 0) here.to_colder += chain.log_likelihood(ladder_->heats[rung_ - 1]) - current;
  if (rung_ + 1 < ladder_->size()) {
    here.to_hotter += chain.log_likelihood(ladder_->heats[rung_ + 1]) - current;
  }
  ++here.count;
}

// Thermodynamic integration by the trapezoid rule.
void Tempering::balance() {
  std::vector<double>& log_prior = *log_pseudo_prior_;
  log_prior[0] = 0;
  for (int rung = 1; rung < ladder_->size(); ++rung) {
    const Observed& cold = observed_[rung - 1];
    const Observed& hot = observed_[rung];
    log_prior[rung] =
        log_prior[rung - 1] - (cold.to_hotter / cold.count - hot.to_colder / hot.count) / 2;
  }
}

}  // namespace pytgp
