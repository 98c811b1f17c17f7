#pragma once

#include "kernel/kernel.hpp"
#include "leaf/parameters.hpp"
#include "leaf/region.hpp"
#include "linalg/matrix.hpp"

namespace pytgp {

// All that the likelihood needs from K. The chain keeps this for each leaf, and no large matrix.
struct Evidence {
  double log_det = 0;  // log |K|
  SmallMatrix gram;    // [F z]' K^-1 [F z]
};

// The order of the matrix that a leaf of these sites factorises.
inline int matrix_order(const LeafModel& model, std::span<const int> sites,
                        const LeafParameters& leaf) {
  return is_linear(model, leaf) ? 0 : static_cast<int>(sites.size());
}

// The Cholesky factor of one leaf's K, over its sites: a site of c rows has the nugget g / c.
class LeafFactor {
 public:
  // False if K will not factorise, or not in the memory there is. A linear leaf builds no matrix.
  bool compute(const LeafModel& model, const Region& region, const LeafParameters& leaf,
               Evidence& evidence);

  [[nodiscard]] const Correlation& correlation() const { return correlation_; }
  [[nodiscard]] PointsView sites() const { return sites_.view; }
  [[nodiscard]] const Matrix& lower() const { return lower_; }
  [[nodiscard]] const Matrix& whitened_design() const { return design_; }  // (L^-1 [F z])'

 private:
  Correlation correlation_;
  Points sites_;
  Matrix lower_;
  Matrix design_;
  Matrix gram_;
};

}  // namespace pytgp
