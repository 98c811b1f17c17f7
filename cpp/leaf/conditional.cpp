#include "leaf/conditional.hpp"

#include <algorithm>
#include <cmath>

namespace pytgp {
namespace {

// A leaf that is fitted exactly would drive sigma2 and its hyperprior down to zero.
constexpr double kSmallestResidual = 1e-100;

}  // namespace

const CollapsedLikelihood& Conditional::fit(const LeafModel& model, const Shared& shared,
                                            const Region& region,
                                            const SufficientStatistics& statistics, double tau2,
                                            double heat) {
  const int m = model.data.coefficients();
  const bool flat = model.beta.flat;
  factor_ = statistics.gram;
  if (!flat) {
    factor_.scale(heat);
    add_prior(shared, beta_centre(model, shared, region), tau2);
  }
  const bool determined = factor_.factorise() >= m;

  // The last pivot is what remains of z' K^-1 z after beta~: the psi of eq. 8.
  const double psi = std::max(factor_(m, m) * factor_(m, m), kSmallestResidual);
  double log_det = heat * (region.rows * kLogTwoPi + statistics.log_det);
  if (flat) {
    log_det += heat * factor_.log_determinant(m);
    likelihood_ = {.log_det = determined ? log_det : -kImpossible,
                   .dof = heat * std::max(region.rows - m, 0),
                   .psi = heat * psi};
  } else {
    log_det += factor_.log_determinant(m) + m * std::log(tau2) - shared.log_det_w_inverse;
    likelihood_ = {.log_det = log_det, .dof = heat * region.rows, .psi = psi};
  }
  return likelihood_;
}

// The prior acts like m more rows of data, with precision W^-1 / tau2.
void Conditional::add_prior(const Shared& shared, std::span<const double> centre, double tau2) {
  const int m = static_cast<int>(centre.size());
  const SmallMatrix& w_inverse = shared.w_inverse;
  for (int i = 0; i < m; ++i) {
    double pull = 0;
    for (int j = 0; j < m; ++j) {
      const double identity = i == j ? 1 : 0;
      const double precision =
          (w_inverse.order() == 0 ? identity : w_inverse(std::max(i, j), std::min(i, j))) / tau2;
      if (j <= i) factor_(i, j) += precision;
      pull += precision * centre[j];
    }
    factor_(m, i) += pull;
    factor_(m, m) += pull * centre[i];
  }
}

void Conditional::draw(const Shared& shared, LeafParameters& leaf, Random& random) const {
  const int m = factor_.order() - 1;
  const VariancePrior s2 = likelihood_.posterior(shared.s2);
  leaf.s2 = random.inverse_gamma(s2.a / 2, s2.q / 2);
  leaf.beta.resize(m);
  for (int j = 0; j < m; ++j) leaf.beta[j] = factor_(m, j) + std::sqrt(leaf.s2) * random.normal();
  factor_.solve_transposed(leaf.beta);
}

void Conditional::mean_beta(std::vector<double>& beta) const {
  const int m = factor_.order() - 1;
  beta.resize(m);
  for (int j = 0; j < m; ++j) beta[j] = factor_(m, j);
  factor_.solve_transposed(beta);
}

}  // namespace pytgp
