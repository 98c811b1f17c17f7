// Two stages of delayed acceptance, which spare large factorisations and keep the chain exact.
//
// By cost: a proposal that would take c times as long to factorise as what it replaces is tried
// one time in c, and its ratio is then multiplied by c. So a huge linear leaf is not forever being
// tried as a GP.
//
// By a preview on a quarter of the sites, which shows that most proposals for a large leaf are
// hopeless; with neighbours, on a sixteenth of the terms. One that looks much worse is tried one
// time in ten, and its ratio is then multiplied by ten; the ratio of one that looks much better is
// divided by ten. No move is ruled out.
#pragma once

#include <span>

#include "leaf/conditional.hpp"

namespace pytgp {

// A leaf that may have no statistics yet.
struct Sketch {
  std::span<const int> sites;
  const LeafParameters* parameters = nullptr;
};

class Screen {
 public:
  Screen(const LeafModel& model, const Shared& shared) : model_(&model), shared_(&shared) {}

  // The term for the log ratio of replacing these leaves, or kImpossible if that is not to be
  // tried.
  double log_ratio(std::span<const Sketch> before, std::span<const Sketch> after,
                   const Scoring& scoring, Random& random);

 private:
  [[nodiscard]] double cost(std::span<const Sketch> leaves) const;
  [[nodiscard]] double by_cost(double before, double after, Random& random) const;
  double preview(std::span<const Sketch> leaves, const Scoring& scoring);
  [[nodiscard]] double previewed_share(std::span<const Sketch> leaves) const;
  [[nodiscard]] double by_preview(double before, double after, Random& random) const;

  const LeafModel* model_;
  const Shared* shared_;
  Region region_;
  SufficientStatistics statistics_;
  Conditional conditional_;
};

}  // namespace pytgp
