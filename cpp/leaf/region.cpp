#include "leaf/region.hpp"

#include <algorithm>
#include <cmath>

#include "leaf/products.hpp"

namespace pytgp {

namespace {

Region::Spread spread_of(const InputRows& inputs, std::span<const int> sites, int column) {
  const double origin = inputs(sites[0], column);
  double low = origin;
  double high = origin;
  double sum = 0;
  double squares = 0;
  for (const int site : sites) {
    const double value = inputs(site, column);
    low = std::min(low, value);
    high = std::max(high, value);
    sum += value - origin;
    squares += (value - origin) * (value - origin);
  }
  const auto count = static_cast<double>(sites.size());
  const double variance = (squares - sum * sum / count) / count;
  return {.mean = origin + sum / count,
          .inverse_sd = variance > 1e-200 ? 1 / std::sqrt(variance) : 0,
          .low = low,
          .high = high};
}

}  // namespace

void Region::summarise(const LeafModel& model) {
  neighbours.reset();
  const int ordered = model.data.base_columns - model.kernel.categories;  // levels have no order
  spreads.resize(model.hetero && !sites.empty() ? ordered : 0);
  for (int j = 0; j < std::ssize(spreads); ++j)
    spreads[j] = spread_of(model.data.sites(), sites, j);
  weigh(model);
}

void Region::weigh(const LeafModel& model) {
  const Data& data = model.data;
  const bool weighted = !data.log_precision.empty();
  rows = 0;
  scatter = log_precision = log_pooling = 0;
  for (const int site : sites) {
    rows += data.count[site];
    if (weighted) log_precision += data.log_precision[site];
    if (data.count[site] == 1) continue;
    scatter += data.scatter[site];
    log_pooling += std::log(data.weight[site]) - (weighted ? data.log_precision[site] : 0);
  }
  if (model.kind == LeafKind::gp && !model.beta.least_squares_centre) return;

  thread_local std::vector<double> sums;
  sums.assign(sums_size(data), 0);
  sum_products(data, sites, sums.data());
  set_gram(model, sums);
}

void Region::set_gram(const LeafModel& model, std::span<const double> packed) {
  const int m = model.data.coefficients();
  rows = static_cast<int>(packed.back());
  gram.unpack(m + 1, packed);
  if (!model.beta.least_squares_centre) return;

  thread_local SmallMatrix factor;
  factor = gram;
  factor.factorise();
  least_squares.resize(m);
  for (int j = 0; j < m; ++j) least_squares[j] = factor(m, j);
  factor.solve_transposed(least_squares);
}

}  // namespace pytgp
