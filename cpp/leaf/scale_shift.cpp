#include "leaf/scale_shift.hpp"

#include <cmath>

namespace pytgp {
namespace {

constexpr double kTiny = 1e-200;  // a leaf may have no degrees of freedom, and no residual

// The conditional of (a, q), if each leaf's sigma2 were at its estimate.
struct Typical {
  double count = 0;
  double precisions = 0;
  double log_precisions = 0;

  explicit Typical(std::span<const CollapsedLikelihood> leaves)
      : count(static_cast<double>(leaves.size())) {
    for (const CollapsedLikelihood& leaf : leaves) {
      const double precision = (leaf.dof + kTiny) / (leaf.psi + kTiny);
      precisions += precision;
      log_precisions += std::log(precision);
    }
  }

  [[nodiscard]] double excess_a(double rate) const {
    return 1 / (rate + (count * std::log(precisions / count) - log_precisions) / 2);
  }
  [[nodiscard]] double q(double rate, double a) const {
    return (count * a / 2 + 1) / (rate + precisions / 2);
  }
};

double log_likelihood(const VariancePrior& prior, std::span<const CollapsedLikelihood> leaves) {
  const Marginal marginal(prior);
  double sum = 0;
  for (const CollapsedLikelihood& leaf : leaves) sum += marginal(leaf);
  return sum;
}

}  // namespace

ScaleShift shift_scale(const HyperRates& rates, const VariancePrior& prior,
                       std::span<const CollapsedLikelihood> before,
                       std::span<const CollapsedLikelihood> after) {
  const Typical was(before);
  const Typical now(after);
  const double a_factor = now.excess_a(rates[0]) / was.excess_a(rates[0]);
  const double a = kLeastA + (prior.a - kLeastA) * a_factor;
  const double q_factor = now.q(rates[1], a) / was.q(rates[1], prior.a);
  const VariancePrior shifted{.a = a, .q = prior.q * q_factor};
  const double log_jacobian = std::log(a_factor) + std::log(q_factor);
  const double log_prior = -rates[0] * (shifted.a - prior.a) - rates[1] * (shifted.q - prior.q);
  return {.prior = shifted,
          .log_ratio = log_jacobian + log_prior + log_likelihood(shifted, after) -
                       log_likelihood(prior, before)};
}

}  // namespace pytgp
