#include "tree/scan.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "leaf/products.hpp"

namespace pytgp {
namespace {

constexpr double kBlindShare = 0.05;  // of the draws, in case the weights mislead

}  // namespace

CutScan::CutScan(const LeafModel& model, const TreePrior& prior)
    : model_(&model),
      prior_(&prior),
      cuts_below_(model.data.sites().size()),
      batch_(model, prior.minpart, prior.needs_variation) {}

void CutScan::weigh(const Lattice& lattice, Nodes nodes, std::span<const Leaf> leaves,
                    std::span<const Leaf> holders) {
  count_ = lattice.count;
  weights_.fill(0);
  if (count_ > 1) {
    sort_sites(lattice, holders);
    const Nodes left = subtree(nodes, 1);
    score_side(left, leaves.first(count_leaves(left)), true);
    score_side(nodes.subspan(1 + left.size()), leaves.subspan(count_leaves(left)), false);
  }
  normalise();
}

void CutScan::sort_sites(const Lattice& lattice, std::span<const Leaf> holders) {
  const std::vector<int>& places = prior_->site_places[lattice.column];
  starts_.fill(0);
  for (const Leaf& holder : holders) {
    for (const int site : holder.region.sites) {
      const int below = std::clamp(lattice.index(places[site] + lattice.stride - 1), 0, count_);
      cuts_below_[site] = static_cast<std::uint8_t>(below);
      ++starts_[below + 2];
    }
  }
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  sorted_.resize(starts_.back());
  for (const Leaf& holder : holders) {
    for (const int site : holder.region.sites) sorted_[starts_[cuts_below_[site] + 1]++] = site;
  }
}

// Routes the sites that some cut sends to this side, in the order in which the cuts add them.
void CutScan::score_side(Nodes nodes, std::span<const Leaf> leaves, bool is_left) {
  if (!is_left) std::reverse(sorted_.begin(), sorted_.end());
  router_.clear();
  router_.add(std::span(sorted_).first(is_left ? starts_[count_] : sorted_.size() - starts_[1]));
  router_.route(nodes, model_->data.sites());
  for (int i = 0; const Leaf& leaf : leaves) {
    const std::span<const int> sites = router_.leaf(i++);
    if (is_linear(*model_, leaf.parameters) && !sites.empty()) {
      score_linear(sites, noise_ratio(*model_, leaf.parameters), is_left);
    } else {
      rule_out_small(sites, is_left);
    }
  }
}

void CutScan::score_linear(std::span<const int> sites, double noise_ratio, bool is_left) {
  if (step_of(sites.back(), is_left) == 0) return;  // the same leaf for every cut
  bins_.assign(count_ * batch_.width(), 0);
  each_product(model_->data, sites, [&, bins = bins_.data()](int site, const auto& products) {
    add_products(products, bins + step_of(site, is_left) * products.size());
  });
  batch_.clear();
  batch_.add_totals(bins_, count_, false);
  Scoring scoring = scoring_;
  scoring.s2.q *= noise_ratio;
  for (int step = 0; const double score : batch_.score(scoring))
    weight_at(step++, is_left) += score;
}

void CutScan::rule_out_small(std::span<const int> sites, bool is_left) {
  const std::size_t fewest = prior_->fewest_admitted(model_->data, sites);
  const int first = fewest > sites.size() ? count_ : step_of(sites[fewest - 1], is_left);
  for (int step = 0; step < first; ++step) weight_at(step, is_left) = kImpossible;
}

void CutScan::normalise() {
  const auto weights = std::span(weights_).first(count_);
  const double best = *std::max_element(weights.begin(), weights.end());
  double total = 0;
  for (double& weight : weights) total += weight = std::exp(weight - best);
  for (double& weight : weights) {
    weight = total > 0 ? (1 - kBlindShare) * weight / total + kBlindShare / count_ : 1.0 / count_;
  }
}

int CutScan::draw(Random& random) const {
  double left = random.uniform();
  int index = 0;
  while (index < count_ - 1 && (left -= weights_[index]) > 0) ++index;
  return index;
}

}  // namespace pytgp
