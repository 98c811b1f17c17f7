// Delayed acceptance by a preview on a quarter of the sites, at a small part of the cost. Most
// proposals for a large leaf are hopeless, and the preview shows it. One that looks much worse is
// tried one time in ten, and its ratio is then multiplied by ten; the ratio of one that looks much
// better is divided by ten. So the chain stays exact, and no move is ruled out.
#pragma once

#include <span>

#include "leaf/conditional.hpp"

namespace pytgp {

class Preview {
 public:
  Preview(const LeafModel& model, const Shared& shared) : model_(&model), shared_(&shared) {}

  // The costs are those of screen.hpp.
  [[nodiscard]] bool pays(double old_cost, double new_cost) const;

  double log_likelihood(std::span<const int> sites, const LeafParameters& leaf, double heat);

  // The term for the log ratio, or kImpossible if the proposal is not to be tried.
  [[nodiscard]] double screen(double before, double after, Random& random) const;

 private:
  const LeafModel* model_;
  const Shared* shared_;
  Region region_;
  Evidence evidence_;
  Conditional conditional_;
};

}  // namespace pytgp
