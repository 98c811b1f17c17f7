// Student's errors as a mixture of normals: updates each row's latent precision 1 / w, given the
// rest. Tree moves and kernels see only the weights that this leaves in the data.
#pragma once

#include <span>
#include <vector>

#include "leaf/conditional.hpp"
#include "leaf/vecchia.hpp"
#include "leaf/weighted_model.hpp"

namespace pytgp {

class Tails {
 public:
  Tails(WeightedModel& weighted, Random& random)
      : weighted_(&weighted), model_(&weighted.model()), random_(&random) {}

  // The leaf's beta and sigma2 must be fresh draws. Its statistics are brought up to date.
  void update(Leaf& leaf);

  // A sparse leaf updates few rows at a time. This moves them all, each by its own term alone,
  // which is not exact, and so for the burn-in.
  void update_approximately(Leaf& leaf);

  // Of the logs of the precisions, up to a constant.
  [[nodiscard]] double log_prior() const;

 private:
  using Innovation = Vecchia::Innovation;

  template <class Change>
  void change(Leaf& leaf, const Change& make);
  void update_linear(const Leaf& leaf, const LeafNoise& noise);
  void update_dense(const Leaf& leaf, const LeafNoise& noise);
  void update_sparse(const Leaf& leaf, const LeafNoise& noise);
  bool draw_dense_errors(const Leaf& leaf, const LeafNoise& noise);
  void choose_apart(const Region& region);
  [[nodiscard]] double residual(const Leaf& leaf, int site) const;
  void redraw(const Leaf& leaf, const LeafNoise& noise, int site, double error);
  void redraw(const Leaf& leaf, const LeafNoise& noise, int site, const Innovation& own);
  void save(int site, std::vector<double>& saved) const;
  void restore(int site, std::span<const double> saved);

  WeightedModel* weighted_;
  const LeafModel* model_;
  Random* random_;

  // Scratch.
  std::vector<double> old_;   // precisions before a change, by row
  std::vector<double> kept_;  // and before one pass of it
  std::vector<double> drawn_;
  SufficientStatistics statistics_;
  Correlation correlation_;
  Points points_;
  Matrix root_;
  Matrix row_;
  std::vector<double> errors_;
  std::vector<std::uint8_t> chosen_;  // by site
  std::vector<double> log_ratios_;    // by site
  std::vector<int> terms_;            // positions in the region
  std::vector<int> owners_;           // the chosen site in each of those terms
  std::vector<Innovation> before_;
  std::vector<Innovation> after_;
};

}  // namespace pytgp
