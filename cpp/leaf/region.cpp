#include "leaf/region.hpp"

#include <cmath>

#include "parallel/team.hpp"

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

  thread_local std::vector<double> row;
  const int m = data.coefficients();
  row.resize(m + 1);
  gram.reset(m + 1);
  for (const int site : sites) {
    if (site % 1024 == 0) Team::checkpoint();
    for (int j = 0; j <= m; ++j) row[j] = data.design(site, j);
    gram.add_outer_product(row, data.count[site]);
  }
  gram(m, m) += scatter;
  if (!model.beta.least_squares_centre) return;

  thread_local SmallMatrix factor;
  factor = gram;
  factor.factorise();
  least_squares.resize(m);
  for (int j = 0; j < m; ++j) least_squares[j] = factor(m, j);
  factor.solve_transposed(least_squares);
}

}  // namespace pytgp
