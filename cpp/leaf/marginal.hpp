#pragma once

#include <cmath>

#include "leaf/parameters.hpp"

namespace pytgp {

// A leaf's likelihood with beta integrated out, as a function of sigma2. Its log is
// -(log_det + dof log sigma2 + psi / sigma2) / 2.
struct CollapsedLikelihood {
  double log_det = 0;  // infinite if a flat prior leaves beta undetermined
  double dof = 0;
  double psi = 0;

  [[nodiscard]] VariancePrior posterior(const VariancePrior& prior) const {
    return {.a = prior.a + dof, .q = prior.q + psi};
  }
};

// The likelihood by which a proposal is shaped or screened. The reverse move must use the same.
struct Scoring {
  VariancePrior s2;
  double heat = 1;
};

// Integrates sigma2 out as well (paper, eq. 9).
class Marginal {
 public:
  explicit Marginal(const VariancePrior& prior) : prior_(prior), base_(log_normaliser(prior)) {}

  double operator()(const CollapsedLikelihood& likelihood) const {
    return log_normaliser(likelihood.posterior(prior_)) - base_ - likelihood.log_det / 2;
  }

 private:
  static double log_normaliser(const VariancePrior& prior) {
    return log_gamma(prior.a / 2) - prior.a / 2 * std::log(prior.q / 2);
  }

  VariancePrior prior_;
  double base_;
};

}  // namespace pytgp
