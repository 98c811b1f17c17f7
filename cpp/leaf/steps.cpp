#include "leaf/steps.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>

namespace pytgp {
namespace {

constexpr double kJumpShare = 0.2;
constexpr double kTargetAcceptance = 0.234;
constexpr double kTuningGain = 0.08;
constexpr double kRidgeShare = 0.25;

enum class Walk : std::uint8_t { together, one_range, nugget };

// Steps on the log scale, with their prior ratios and Jacobians.
double scale_range(const LeafPrior& prior, LeafParameters& leaf, int index, double log_factor) {
  const auto log_prior = [&] {
    return prior.log_range(index, leaf.ranges[index]) + prior.log_switch(leaf.ranges[index], 0);
  };
  const double before = log_prior();
  leaf.ranges[index] *= std::exp(log_factor);
  return log_prior() - before + log_factor;
}

double scale_nugget(const LeafPrior& prior, LeafParameters& leaf, double log_factor) {
  if (!prior.model->learns_nugget()) return 0;
  const double before = prior.log_nugget(leaf.nugget_excess);
  leaf.nugget_excess *= std::exp(log_factor);
  return prior.log_nugget(leaf.nugget_excess) - before + log_factor;
}

// Draws a range and its switch afresh, to cross between the prior's two modes and to the limiting
// linear model. The prior cancels against the proposal.
void jump(const LeafPrior& prior, LeafParameters& leaf, Random& random) {
  const int ranges = prior.model->ranges();
  const int index = random.below(ranges);
  leaf.ranges[index] = prior.draw_range(index, random);
  leaf.linear[index] = random.chance(prior.linear_probability(leaf.ranges[index])) ? 1 : 0;
  if (prior.model->learns_nugget() && random.chance(0.3 / ranges)) {
    leaf.nugget_excess = prior.draw_nugget(random);
  }
}

// A step whose own scale is random, since one width serves parameters that differ in spread.
double wobble(Random& random) {
  const double scale = 0.3 + 1.4 * random.uniform();
  return scale * random.normal();
}

Walk choose_walk(const LeafModel& model, Random& random) {
  const double u = random.uniform();
  if (u < 0.6) return Walk::together;
  return u < 0.85 || !model.learns_nugget() ? Walk::one_range : Walk::nugget;
}

// Dense data leave a ridge in the likelihood (Zhang 2004): longer ranges, with the same noise.
double slide_on_ridge(const LeafPrior& prior, LeafParameters& leaf, Random& random) {
  const double width = std::exp(-3.5 * random.uniform());
  const double stretch = width * random.normal();
  double log_ratio = scale_nugget(prior, leaf, -prior.model->kernel.ridge * stretch);
  for (int index = 0; index < prior.model->ranges(); ++index) {
    if (leaf.linear[index] == 0) log_ratio += scale_range(prior, leaf, index, stretch);
  }
  return log_ratio;
}

Step walk(const LeafPrior& prior, const StepWidths& widths, int sites, LeafParameters& leaf,
          Random& random) {
  const auto active = static_cast<int>(std::count(leaf.linear.begin(), leaf.linear.end(), 0.0));
  if (active == 0) return {.log_ratio = scale_nugget(prior, leaf, wobble(random))};

  const bool has_many_rows = prior.model->neighbourhood != nullptr;
  if (has_many_rows && random.chance(kRidgeShare)) {
    return {.log_ratio = slide_on_ridge(prior, leaf, random)};
  }

  const Walk kind = choose_walk(*prior.model, random);
  const std::size_t size =
      std::min<std::size_t>(std::bit_width(static_cast<unsigned>(sites)), StepWidths::kSizes - 1);
  Step step{.slot = static_cast<int>(size * StepWidths::kKinds + static_cast<std::size_t>(kind))};
  double width = std::exp(widths.log_width[step.slot]);
  // Such a run is short, with no time to tune the widths from afar.
  if (has_many_rows) width *= std::min(std::exp(4 * random.uniform()) * 3 / std::sqrt(sites), 1.0);
  if (kind == Walk::together) width /= std::sqrt(active);

  const int chosen = kind == Walk::one_range ? random.below(active) : -1;
  double total_stretch = 0;
  for (int index = 0, rank = 0; index < prior.model->ranges(); ++index) {
    if (leaf.linear[index] != 0) continue;
    if (rank++ != chosen && kind != Walk::together) continue;
    const double stretch = 0.6 * width * wobble(random);
    step.log_ratio += scale_range(prior, leaf, index, stretch);
    total_stretch += stretch;
  }
  if (kind != Walk::one_range) {
    // Longer ranges go with a larger sigma2, and so with a smaller nugget for the same noise.
    const double follow = -2 * random.uniform() * total_stretch / active;
    step.log_ratio += scale_nugget(prior, leaf, follow + width * wobble(random));
  }
  return step;
}

}  // namespace

void StepWidths::tune(int slot, bool accepted) {
  const double change = kTuningGain * ((accepted ? 1 : 0) - kTargetAcceptance);
  log_width[slot] = std::clamp(log_width[slot] + change, -6.0, 1.5);
}

Step propose_step(const LeafPrior& prior, const StepWidths& widths, int sites, LeafParameters& leaf,
                  Random& random) {
  const double share = prior.model->kind == LeafKind::gp_llm ? 1.5 * kJumpShare : kJumpShare;
  if (!random.chance(share)) return walk(prior, widths, sites, leaf, random);
  jump(prior, leaf, random);
  return {};
}

void refresh_idle_ranges(const LeafPrior& prior, LeafParameters& leaf, Random& random) {
  for (int index = 0; index < prior.model->ranges(); ++index) {
    if (leaf.linear[index] == 0) continue;
    const double range = prior.draw_range(index, random);
    const double odds =
        prior.linear_probability(range) / prior.linear_probability(leaf.ranges[index]);
    if (random.chance(odds)) leaf.ranges[index] = range;
  }
}

}  // namespace pytgp
