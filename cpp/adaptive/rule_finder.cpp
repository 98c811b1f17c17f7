#include "adaptive/rule_finder.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <utility>

#include "leaf/products.hpp"

namespace pytgp {
namespace {

constexpr int kFineBits = 5;  // a grid has at most 2^5 cuts, and half as many for few sites
constexpr std::size_t kFewSites = 100;
constexpr std::size_t kBins = (1 << kFineBits) + 1;
constexpr std::size_t kMostSums = 8192;  // in one bin of every grid together; it limits the columns
constexpr double kColdest = 0.5;

}  // namespace

RuleFinder::RuleFinder(const LeafModel& model, const TreePrior& prior, const Shared& shared,
                       Random& random)
    : model_(&model),
      prior_(&prior),
      shared_(&shared),
      random_(&random),
      batch_(model, prior.minpart, prior.needs_variation),
      columns_(prior.split_columns) {}

// A coarse grid on each column, and then finer ones about the cut drawn.
Rule RuleFinder::draw(std::span<const int> sites, double blur) {
  grids_.clear();
  for (auto next = columns_.begin(); next != columns_.end(); ++next) {
    if (grids_.size() * batch_.width() > kMostSums) break;
    std::swap(*next, next[random_->below(static_cast<int>(columns_.end() - next))]);
    const auto [low, high] = prior_->places_of(*next, sites);
    if (low < high) add_grid(*next, low, high, sites.size());
  }
  score_grids(sites);
  Choice choice = choose(blur);
  while (choice.stride > 1) {
    const auto [column, place] = choice.rule;
    grids_.clear();
    add_grid(column, place - choice.stride + 1, place + choice.stride, sites.size());
    score_grids(sites);
    choice = choose(0);
  }
  return choice.rule;
}

void RuleFinder::add_grid(int column, int low, int high, std::size_t sites) {
  const int bits = sites > kFewSites ? kFineBits : kFineBits - 1;
  const auto span = static_cast<unsigned>(high - low);
  const int shift = std::max(static_cast<int>(std::bit_width(span)) - bits, 0);
  const int first = low + random_->below(1 << shift);
  grids_.push_back({.column = column,
                    .first = first,
                    .shift = shift,
                    .count = ((high - 1 - first) >> shift) + 1,
                    .places = prior_->site_places[column].data()});
}

void RuleFinder::score_grids(std::span<const int> sites) {
  const std::size_t width = batch_.width();
  bins_.assign(grids_.size() * kBins * width, 0);
  each_product(model_->data, sites, [&](int site, const auto& products) {
    double* bins = bins_.data();
    for (const Grid& grid : grids_) {
      const int cuts_below = ((grid.places[site] - grid.first - 1) >> grid.shift) + 1;
      add_products(products, bins + std::clamp(cuts_below, 0, grid.count) * products.size());
      bins += kBins * products.size();
    }
  });

  gains_.clear();
  for (std::size_t i = 0; i < grids_.size(); ++i) {
    const Grid& grid = grids_[i];
    const auto bins = std::span(bins_).subspan(i * kBins * width, (grid.count + 1) * width);
    batch_.clear();
    batch_.add_totals(bins, grid.count, false);
    batch_.add_totals(bins, grid.count, true);
    const auto sides = batch_.score({.s2 = shared_->s2});
    const double log_prior = prior_->log_rules[grid.column] + grid.shift * std::numbers::ln2;
    for (int k = 0; k < grid.count; ++k) {
      gains_.push_back(sides[k] + sides[sides.size() - 1 - k] + log_prior);
    }
  }
  const auto passes = static_cast<double>(sites.size() * (grids_.size() + 1));
  const auto sums = static_cast<double>(width);
  work_ += 200 + (2 + 0.35 * sums) * passes + (24 + 3 * sums) * static_cast<double>(gains_.size());
}

RuleFinder::Choice RuleFinder::choose(double blur) {
  double best = kImpossible;
  double sum = 0;
  int count = 0;
  for (const double gain : gains_) {
    if (!std::isfinite(gain)) continue;
    best = std::max(best, gain);
    sum += gain;
    ++count;
  }
  if (count == 0) return {};

  const double temperature = kColdest + blur * (best - sum / count);
  double total = 0;
  for (double& gain : gains_) {
    const double lead = (gain - best) / temperature;
    if (lead > -8 && lead <= 0) total += std::exp(lead);
    gain = total;
  }
  const auto drawn = std::lower_bound(gains_.begin(), gains_.end() - 1, random_->uniform() * total);
  auto k = static_cast<int>(drawn - gains_.begin());
  const Grid* grid = grids_.data();
  for (; k >= grid->count; ++grid) k -= grid->count;
  return {.rule = {.column = grid->column, .place = grid->first + (k << grid->shift)},
          .stride = 1 << grid->shift};
}

}  // namespace pytgp
