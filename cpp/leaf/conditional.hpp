#pragma once

#include <span>
#include <vector>

#include "leaf/factor.hpp"
#include "leaf/marginal.hpp"

namespace pytgp {

struct Leaf {
  Region region;
  LeafParameters parameters;
  SufficientStatistics statistics;
};

// The prior mean of a leaf's beta.
inline std::span<const double> beta_centre(const LeafModel& model, const Shared& shared,
                                           const Region& region) {
  return model.beta.least_squares_centre ? region.least_squares : shared.beta0;
}

// The posterior of beta and sigma2 in one leaf given the rest, and the likelihood with both
// integrated out (paper, eqs. 6 to 9).
//
// `heat` is the inverse temperature, the power of the likelihood. Under the flat prior beta is
// integrated out before the power is taken; otherwise sigma2 could be left improper.
class Conditional {
 public:
  const CollapsedLikelihood& fit(const LeafModel& model, const Shared& shared, const Region& region,
                                 const SufficientStatistics& statistics, double tau2, double heat);

  const CollapsedLikelihood& fit(const LeafModel& model, const Shared& shared, const Leaf& leaf,
                                 double heat) {
    return fit(model, shared, leaf.region, leaf.statistics, leaf.parameters.tau2, heat);
  }

  // Fits, and returns the log marginal likelihood: kImpossible if beta is undetermined.
  double update(const LeafModel& model, const Shared& shared, const Region& region,
                const SufficientStatistics& statistics, double tau2, double heat) {
    return Marginal(shared.s2)(fit(model, shared, region, statistics, tau2, heat));
  }

  double update(const LeafModel& model, const Shared& shared, const Leaf& leaf, double heat) {
    return update(model, shared, leaf.region, leaf.statistics, leaf.parameters.tau2, heat);
  }

  // Draws sigma2, then beta.
  void draw(const Shared& shared, LeafParameters& leaf, Random& random) const;
  void mean_beta(std::vector<double>& beta) const;

  // The factor L of V^-1, with one more row that holds L' beta~.
  [[nodiscard]] const SmallMatrix& factor() const { return factor_; }

 private:
  void add_prior(const Shared& shared, std::span<const double> centre, double tau2);

  SmallMatrix factor_;
  CollapsedLikelihood likelihood_;
};

}  // namespace pytgp
