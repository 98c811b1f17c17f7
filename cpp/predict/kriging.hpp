// Prediction in one leaf of one sample (paper, eqs. 11 to 13), in the equivalent form
//
//   mean(x)   = k(x)' K^-1 z + u(x)' beta~,   where u(x) = f(x) - F' K^-1 k(x)
//   cov(x, y) = sigma2 (K*(x, y) - k(x)' K^-1 k(y) + u(x)' V u(y))
//
// which holds under the flat prior too, and keeps apart the costly terms that depend on K alone.
#pragma once

#include <span>
#include <vector>

#include "leaf/conditional.hpp"

namespace pytgp {

// The terms that depend on K alone, for some points. They outlast changes in the other parameters.
struct Projection {
  Matrix trend;                  // each row is u(x), then -k(x)' K^-1 z
  std::vector<double> residual;  // 1 - k(x)' K^-1 k(x)
};

// The mean and variance of the surface at those points.
struct Moments {
  std::vector<double> mean;
  std::vector<double> variance;
  Matrix loadings;  // u(x)' V u(y) is the product of two rows, without their last element
  Matrix factor;

  void compute(const Projection& projection, const Conditional& conditional, double s2);
};

class Kriging {
 public:
  explicit Kriging(const LeafModel& model) : model_(&model) {}

  // Factorises, and fills in the region and evidence of `leaf` from its sites and parameters.
  void condition(Leaf& leaf);

  // With `for_covariance`, also keeps what `covariance` needs.
  void project(const InputRows& inputs, std::span<const int> chosen, Projection& projection,
               bool for_covariance = false);

  // At the leaf's own sites this follows from K^-1, at a third of the cost.
  void project_sites(const Region& region, Projection& projection);

  // The block of cov / sigma2 that starts at (row, column), both multiples of simd::kMaxLanes.
  void covariance(const Moments& moments, int row, int column, const MatrixView& block) const;

  // The mean alone, which needs no solve for each point.
  void means(const Conditional& conditional, const InputRows& inputs, std::span<const int> chosen,
             std::vector<double>& means);

  [[nodiscard]] Layout layout() const { return linear_ ? Layout::tiled : factor_.lower().layout; }

 private:
  void start_projection(const InputRows& inputs, std::span<const int> chosen,
                        Projection& projection) const;
  [[nodiscard]] int chunk() const;

  const LeafModel* model_;
  bool linear_ = false;
  double noise_ = 0;
  LeafFactor factor_;
  Points points_;
  Matrix whitened_;  // each row is (L^-1 k(x))'
  Matrix weights_;
  Matrix sums_;
  std::vector<double> beta_;
};

}  // namespace pytgp
