#include "sampler/preview.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "sampler/evaluate.hpp"

namespace pytgp {
namespace {

constexpr double kOdds = 10;

// By steps of the golden ratio, since every fourth site of a grid might lie in one plane.
bool is_previewed(int site) { return static_cast<std::uint32_t>(site) * 0x9E3779B9U < 1U << 30U; }

}  // namespace

bool Preview::pays(double old_cost, double new_cost) const {
  return std::max(old_cost, new_cost) > std::pow(model_->previewed_leaf, 3);
}

double Preview::log_likelihood(std::span<const int> sites, const LeafParameters& leaf,
                               double heat) {
  region_.sites.clear();
  for (const int site : sites) {
    if (is_previewed(site)) region_.sites.push_back(site);
  }
  if (region_.sites.empty()) return 0;
  region_.summarise(*model_);
  if (!evaluate(*model_, region_, leaf, evidence_)) return kImpossible;
  return conditional_.update(*model_, *shared_, region_, evidence_, leaf.tau2, heat);
}

double Preview::screen(double before, double after, Random& random) const {
  const double gain = after - before;
  if (!std::isfinite(gain) || std::abs(gain) < model_->preview_margin) return 0;
  if (gain > 0) return -std::log(kOdds);
  return random.chance(1 / kOdds) ? std::log(kOdds) : kImpossible;
}

}  // namespace pytgp
