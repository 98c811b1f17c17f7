#include "leaf/factor.hpp"

#include <cmath>

#include "leaf/products.hpp"
#include "leaf/vecchia.hpp"
#include "linalg/operations.hpp"

namespace pytgp {

namespace {

void diagonal_statistics(const LeafModel& model, const Region& region, const LeafParameters& leaf,
                         const LeafNoise& noise, SufficientStatistics& statistics) {
  const double level = noise_ratio(model, leaf);
  statistics.log_det = region.rows * std::log(level) - region.log_precision;
  statistics.gram = region.gram;
  if (noise.varies()) {
    thread_local std::vector<double> sums;
    sums.assign(sums_size(model.data), 0);
    each_product(model.data, region.sites, [&](int site, const auto& products) {
      const double log_factor = noise.log_factor(model.data.sites(), site);
      const double precision = std::exp(-log_factor);
      for (std::size_t i = 0; i < products.size(); ++i) sums[i] += precision * products[i];
      statistics.log_det += products.back() * log_factor;
    });
    statistics.gram.unpack(statistics.gram.order(), sums);
  }
  statistics.gram.scale(1 / level);
}

}  // namespace

bool LeafFactor::compute(const LeafModel& model, const Region& region, const LeafParameters& leaf,
                         SufficientStatistics& statistics, bool exactly) {
  const LeafNoise noise(model, region, leaf);
  if (is_linear(model, leaf)) {
    diagonal_statistics(model, region, leaf, noise, statistics);
    return true;
  }

  correlation_.set(model.kernel, leaf.ranges, leaf.linear);
  if (region.neighbours || (!exactly && is_sparse(model, region.sites.size(), leaf))) {
    Vecchia(model, region, correlation_, noise).sum_terms(statistics);
  } else if (!factorise(model, region, noise, statistics)) {
    return false;
  }
  const int m = model.data.coefficients();
  const LeafNoise::Within within = noise.within();
  statistics.gram(m, m) += within.squares;
  statistics.log_det += within.log_det;
  return std::isfinite(statistics.log_det + statistics.gram(m, m));
}

bool LeafFactor::factorise(const LeafModel& model, const Region& region, const LeafNoise& noise,
                           SufficientStatistics& statistics) {
  const Data& data = model.data;
  const int n = region.size();
  const int m = data.coefficients();
  if (n > model.largest_leaf) return false;
  const Layout layout = layout_for(n);
  correlation_.gather(data.sites(), region.sites, sites_);
  lower_.reshape(n, n, layout);
  correlation_.fill_lower(sites_.view, lower_);
  for (int i = 0; i < n; ++i) lower_(i, i) = 1 + noise.nugget(region.sites[i]);
  if (!cholesky(lower_)) return false;

  design_.reshape(m + 1, n, layout);
  for (int j = 0; j <= m; ++j) {
    for (int i = 0; i < n; ++i) design_(j, i) = data.design(region.sites[i], j);
  }
  whiten(lower_, design_);
  gram_.reshape(m + 1, m + 1, layout);
  gram_.set_zero();
  add_product(gram_, 1, design_, design_);
  statistics.gram.reset(m + 1);
  for (int i = 0; i <= m; ++i) {
    for (int j = 0; j <= i; ++j) statistics.gram(i, j) = gram_(i, j);
  }

  statistics.log_det = log_determinant(lower_);
  return true;
}

}  // namespace pytgp
