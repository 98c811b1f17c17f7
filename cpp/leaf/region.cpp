#include "leaf/region.hpp"

#include <cmath>

#include "leaf/products.hpp"

namespace pytgp {

void Region::summarise(const LeafModel& model) {
  const Data& data = model.data;
  rows = 0;
  scatter = 0;
  log_counts = 0;
  for (const int site : sites) {
    rows += data.count[site];
    if (data.count[site] == 1) continue;
    scatter += data.scatter[site];
    log_counts += std::log(data.count[site]);
  }
  if (model.kind == LeafKind::gp && !model.beta.least_squares_centre) return;

  thread_local std::vector<double> sums;
  sums.assign(packed_size(data), 0);
  sum_products(data, sites, sums.data());
  set_gram(model, sums);
}

void Region::set_gram(const LeafModel& model, std::span<const double> packed) {
  const int m = model.data.coefficients();
  rows = static_cast<int>(packed[0]);
  gram.reset(m + 1);
  for (int i = 0; i <= m; ++i) {
    for (int j = 0; j <= i; ++j) gram(i, j) = packed[packed_size(i) + j];
  }
  if (!model.beta.least_squares_centre) return;

  thread_local SmallMatrix factor;
  factor = gram;
  factor.factorise();
  least_squares.resize(m);
  for (int j = 0; j < m; ++j) least_squares[j] = factor(m, j);
  factor.solve_transposed(least_squares);
}

}  // namespace pytgp
