#include "leaf/sibling.hpp"

#include <cmath>
#include <numbers>

#include "leaf/noise_shape.hpp"

namespace pytgp {
namespace {

constexpr double kSameSwitch = 0.8;
constexpr double kRangeSpread = 0.7;
constexpr double kNuggetSpread = 1.2;

// The chance of drawing a value near the inherited one, and a factor for the spread of that draw.
struct Closeness {
  double nearby;
  double scale;
};
constexpr Closeness kWide{.nearby = 0.6, .scale = 1};
constexpr Closeness kNarrow{.nearby = 0.96, .scale = 0.1};

// Many rows, little noise or many parameters leave a posterior so narrow that the wide proposal is
// nearly always rejected. Such models use an even mixture of it and the narrow one.
bool has_narrow_posterior(const LeafModel& model) {
  return model.neighbourhood || model.hetero || model.searches_mode;
}

bool both_in_kernel(const LeafParameters& a, const LeafParameters& b, int index) {
  return a.linear[index] == 0 && b.linear[index] == 0;
}

// The nugget of a linear leaf says nothing about that of a GP.
bool both_gps(const LeafModel& model, const LeafParameters& a, const LeafParameters& b) {
  return !is_linear(model, a) && !is_linear(model, b);
}

// log(prior / proposal) for a value drawn near `centre` or else from its prior.
double log_blend_ratio(const Closeness& closeness, double value, double centre, double spread,
                       double log_prior) {
  const double log_nearby =
      (value < 0) == (centre < 0)
          ? log_lognormal_density(std::abs(value), std::abs(centre), closeness.scale * spread)
          : kImpossible;
  return log_prior - log_add(std::log(closeness.nearby) + log_nearby,
                             std::log(1 - closeness.nearby) + log_prior);
}

double log_ratio_at(const Closeness& closeness, const LeafPrior& prior,
                    const LeafParameters& inherited, const LeafParameters& sibling) {
  const LeafModel& model = *prior.model;
  double sum = log_shape_prior(sibling.noise_shape) -
               log_shape_near(inherited.noise_shape, closeness.scale, sibling.noise_shape);
  for (int i = 0; i < model.ranges(); ++i) {
    const double range = sibling.ranges[i];
    if (model.kind == LeafKind::gp_llm) {
      sum += prior.log_switch(range, sibling.linear[i]) -
             std::log(sibling.linear[i] == inherited.linear[i] ? kSameSwitch : 1 - kSameSwitch);
    }
    if (both_in_kernel(inherited, sibling, i)) {
      sum += log_blend_ratio(closeness, range, inherited.ranges[i], kRangeSpread,
                             prior.log_range(i, range));
    }
  }
  if (model.learns_nugget() && both_gps(model, inherited, sibling)) {
    sum += log_blend_ratio(closeness, sibling.nugget_excess, inherited.nugget_excess, kNuggetSpread,
                           prior.log_nugget(sibling.nugget_excess));
  }
  return sum;
}

}  // namespace

void draw_sibling(const LeafPrior& prior, const LeafParameters& inherited, LeafParameters& sibling,
                  Random& random) {
  const LeafModel& model = *prior.model;
  const Closeness closeness = has_narrow_posterior(model) && random.chance(0.5) ? kNarrow : kWide;
  sibling = inherited;
  for (int i = 0; i < model.ranges(); ++i) {
    if (model.kind == LeafKind::gp_llm && !random.chance(kSameSwitch)) {
      sibling.linear[i] = 1 - inherited.linear[i];
    }
    sibling.ranges[i] =
        both_in_kernel(inherited, sibling, i) && random.chance(closeness.nearby)
            ? inherited.ranges[i] * std::exp(closeness.scale * kRangeSpread * random.normal())
            : prior.draw_range(i, random);
  }
  if (model.learns_nugget()) {
    sibling.nugget_excess =
        both_gps(model, inherited, sibling) && random.chance(closeness.nearby)
            ? inherited.nugget_excess * std::exp(closeness.scale * kNuggetSpread * random.normal())
            : prior.draw_nugget(random);
  }
  if (model.beta.learns_tau2) sibling.tau2 = prior.draw_tau2(random);
  draw_shape_near(inherited.noise_shape, closeness.scale, sibling.noise_shape, random);
}

double log_sibling_ratio(const LeafPrior& prior, const LeafParameters& inherited,
                         const LeafParameters& sibling) {
  const double if_wide = log_ratio_at(kWide, prior, inherited, sibling);
  if (!has_narrow_posterior(*prior.model)) return if_wide;
  return std::numbers::ln2 - log_add(-if_wide, -log_ratio_at(kNarrow, prior, inherited, sibling));
}

}  // namespace pytgp
