#pragma once

#include "kernel/kernel.hpp"
#include "leaf/noise.hpp"
#include "leaf/sufficient_statistics.hpp"
#include "linalg/matrix.hpp"

namespace pytgp {

// The order of the matrix, dense or sparse, that a leaf of these sites factorises.
inline int matrix_order(const LeafModel& model, std::span<const int> sites,
                        const LeafParameters& leaf) {
  return is_linear(model, leaf) ? 0 : static_cast<int>(sites.size());
}

// The Cholesky factor of one leaf's K, over its sites.
class LeafFactor {
 public:
  // False if K will not factorise, or not in the memory there is. A linear or sparse
  // leaf builds no matrix, unless the sparse one is wanted `exactly`.
  bool compute(const LeafModel& model, const Region& region, const LeafParameters& leaf,
               SufficientStatistics& statistics, bool exactly = false);

  [[nodiscard]] const Correlation& correlation() const { return correlation_; }
  [[nodiscard]] PointsView sites() const { return sites_.view; }
  [[nodiscard]] const Matrix& lower() const { return lower_; }
  [[nodiscard]] const Matrix& whitened_design() const { return design_; }  // (L^-1 [F z])'

 private:
  bool factorise(const LeafModel& model, const Region& region, const LeafNoise& noise,
                 SufficientStatistics& statistics);

  Correlation correlation_;
  Points sites_;
  Matrix lower_;
  Matrix design_;
  Matrix gram_;
};

}  // namespace pytgp
