#include "sampler/screen.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "sampler/evaluate.hpp"
#include "sampler/subsample.hpp"

namespace pytgp {
namespace {

constexpr double kOdds = 10;
constexpr double kSparseWidth = 10;  // the dense order, over m, at which a site costs as much

}  // namespace

double Screen::log_ratio(std::span<const Sketch> before, std::span<const Sketch> after,
                         const Scoring& scoring, Random& random) {
  const double old_cost = cost(before);
  const double new_cost = cost(after);
  const double term = by_cost(old_cost, new_cost, random);
  const bool is_small = std::max(old_cost, new_cost) <= std::pow(model_->previewed_leaf, 3);
  if (term == kImpossible || is_small) return term;
  return term + by_preview(preview(before, scoring), preview(after, scoring), random);
}

double Screen::cost(std::span<const Sketch> leaves) const {
  double sum = 0;
  for (const Sketch& leaf : leaves) {
    const double order = matrix_order(*model_, leaf.sites, *leaf.parameters);
    const bool sparse = is_sparse(*model_, leaf.sites.size(), *leaf.parameters);
    const double width = sparse ? kSparseWidth * model_->neighbourhood->settings.to_fit : order;
    sum += order * width * width;
  }
  return sum;
}

double Screen::by_cost(double before, double after, Random& random) const {
  if (after == before) return 0;
  const double cheap = std::pow(model_->cheap_leaf, 3);
  const double growth = (cheap + after) / (cheap + before);
  return random.chance(1 / growth) ? std::log(growth) : kImpossible;
}

double Screen::previewed_share(std::span<const Sketch> leaves) const {
  if (!model_->neighbourhood) return 0.25;
  double sites = 0;
  for (const Sketch& leaf : leaves) sites += static_cast<double>(leaf.sites.size());
  return std::clamp(model_->previewed_leaf / sites, 0.0625, 0.25);
}

double Screen::preview(std::span<const Sketch> leaves, const Scoring& scoring) {
  const Marginal marginal(scoring.s2);
  const double share = previewed_share(leaves);
  double sum = 0;
  for (const Sketch& leaf : leaves) {
    if (!subsample(*model_, leaf.sites, *leaf.parameters, share, region_)) continue;
    if (!evaluate(*model_, region_, *leaf.parameters, statistics_)) return kImpossible;
    sum += marginal(conditional_.fit(*model_, *shared_, region_, statistics_, leaf.parameters->tau2,
                                     scoring.heat));
  }
  return sum;
}

double Screen::by_preview(double before, double after, Random& random) const {
  const double gain = after - before;
  if (!std::isfinite(gain) || std::abs(gain) < model_->preview_margin) return 0;
  if (gain > 0) return -std::log(kOdds);
  return random.chance(1 / kOdds) ? std::log(kOdds) : kImpossible;
}

}  // namespace pytgp
