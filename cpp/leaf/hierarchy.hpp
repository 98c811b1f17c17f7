#pragma once

#include <span>
#include <vector>

#include "leaf/conditional.hpp"

namespace pytgp {

// Updates each tau2 and the shared parameters, given every leaf's beta and sigma2
// (paper, section 4.2.1).
class Hierarchy {
 public:
  explicit Hierarchy(const LeafModel& model) : model_(&model) {}

  void update(std::span<Leaf> leaves, Shared& shared, Random& random);
  [[nodiscard]] double log_prior(const Shared& shared) const;

 private:
  void set_deviation(const Leaf& leaf, const Shared& shared);
  void update_tau2(Leaf& leaf, const Shared& shared, Random& random);
  void update_beta0(std::span<const Leaf> leaves, Shared& shared, Random& random);
  void update_w(std::span<const Leaf> leaves, Shared& shared, Random& random);

  const LeafModel* model_;
  std::vector<double> values_;
  std::vector<double> deviation_;
  SmallMatrix matrix_;
};

}  // namespace pytgp
