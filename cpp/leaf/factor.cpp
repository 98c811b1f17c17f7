#include "leaf/factor.hpp"

#include <cmath>

#include "linalg/operations.hpp"

namespace pytgp {

bool LeafFactor::compute(const LeafModel& model, const Region& region, const LeafParameters& leaf,
                         Evidence& evidence) {
  const double noise = noise_ratio(model, leaf);
  if (is_linear(model, leaf)) {
    evidence.log_det = region.rows * std::log(noise);
    evidence.gram = region.gram;
    evidence.gram.scale(1 / noise);
    return true;
  }

  const Data& data = model.data;
  const int n = region.size();
  const int m = data.coefficients();
  if (n > model.largest_leaf) return false;
  const Layout layout = layout_for(n);
  correlation_.set(model.kernel, leaf.ranges, leaf.linear);
  correlation_.gather(data.sites(), region.sites, sites_);
  lower_.reshape(n, n, layout);
  correlation_.fill_lower(sites_.view, lower_);
  for (int i = 0; i < n; ++i) lower_(i, i) = 1 + noise / data.count[region.sites[i]];
  if (!cholesky(lower_)) return false;

  design_.reshape(m + 1, n, layout);
  for (int j = 0; j <= m; ++j) {
    for (int i = 0; i < n; ++i) design_(j, i) = data.design(region.sites[i], j);
  }
  whiten(lower_, design_);
  gram_.reshape(m + 1, m + 1, layout);
  gram_.set_zero();
  add_product(gram_, 1, design_, design_);
  evidence.gram.reset(m + 1);
  for (int i = 0; i <= m; ++i) {
    for (int j = 0; j <= i; ++j) evidence.gram(i, j) = gram_(i, j);
  }

  // Within a site, the rows differ from their mean by noise alone.
  evidence.gram(m, m) += region.scatter / noise;
  evidence.log_det =
      log_determinant(lower_) + region.log_counts + (region.rows - n) * std::log(noise);
  return std::isfinite(evidence.log_det + evidence.gram(m, m));
}

}  // namespace pytgp
