#include "leaf/sibling.hpp"

#include <cmath>

namespace pytgp {
namespace {

constexpr double kSameSwitch = 0.8;
constexpr double kNearby = 0.6;
constexpr double kRangeSpread = 0.7;
constexpr double kNuggetSpread = 1.2;

bool both_in_kernel(const LeafParameters& a, const LeafParameters& b, int index) {
  return a.linear[index] == 0 && b.linear[index] == 0;
}

// The nugget of a linear leaf says nothing about that of a GP.
bool both_gps(const LeafModel& model, const LeafParameters& a, const LeafParameters& b) {
  return !is_linear(model, a) && !is_linear(model, b);
}

// log(prior / proposal) for a value drawn near `centre` or else from its prior.
double log_blend_ratio(double value, double centre, double spread, double log_prior) {
  const double log_nearby = (value < 0) == (centre < 0)
                                ? log_lognormal_density(std::abs(value), std::abs(centre), spread)
                                : kImpossible;
  return log_prior - log_add(std::log(kNearby) + log_nearby, std::log(1 - kNearby) + log_prior);
}

}  // namespace

void draw_sibling(const LeafPrior& prior, const LeafParameters& heir, LeafParameters& sibling,
                  Random& random) {
  const LeafModel& model = *prior.model;
  sibling = heir;
  for (int i = 0; i < model.ranges(); ++i) {
    if (model.kind == LeafKind::gp_llm && !random.chance(kSameSwitch)) {
      sibling.linear[i] = 1 - heir.linear[i];
    }
    sibling.ranges[i] = both_in_kernel(heir, sibling, i) && random.chance(kNearby)
                            ? heir.ranges[i] * std::exp(kRangeSpread * random.normal())
                            : prior.draw_range(i, random);
  }
  if (model.learns_nugget()) {
    sibling.nugget_excess = both_gps(model, heir, sibling) && random.chance(kNearby)
                                ? heir.nugget_excess * std::exp(kNuggetSpread * random.normal())
                                : prior.draw_nugget(random);
  }
  if (model.beta.learns_tau2) sibling.tau2 = prior.draw_tau2(random);
}

double log_sibling_ratio(const LeafPrior& prior, const LeafParameters& heir,
                         const LeafParameters& sibling) {
  const LeafModel& model = *prior.model;
  double sum = 0;
  for (int i = 0; i < model.ranges(); ++i) {
    const double range = sibling.ranges[i];
    if (model.kind == LeafKind::gp_llm) {
      sum += prior.log_switch(range, sibling.linear[i]) -
             std::log(sibling.linear[i] == heir.linear[i] ? kSameSwitch : 1 - kSameSwitch);
    }
    if (both_in_kernel(heir, sibling, i)) {
      sum += log_blend_ratio(range, heir.ranges[i], kRangeSpread, prior.log_range(i, range));
    }
  }
  if (model.learns_nugget() && both_gps(model, heir, sibling)) {
    sum += log_blend_ratio(sibling.nugget_excess, heir.nugget_excess, kNuggetSpread,
                           prior.log_nugget(sibling.nugget_excess));
  }
  return sum;
}

}  // namespace pytgp
