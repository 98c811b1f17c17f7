// Weighs many cuts for one node at once, so that a move can draw among them. Linear leaves count
// by their likelihood; a GP leaf, whose likelihood is dear, only by whether the prior admits it.
//
// The weights only make a proposal, and so may be approximate. They must depend on nothing that
// the move changes, for the reverse move has to find the same ones.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "leaf/conditional.hpp"
#include "leaf/linear_batch.hpp"
#include "tree/prior.hpp"

namespace pytgp {

// Evenly spaced candidates of one column, by their places.
struct Lattice {
  static constexpr int kMostCuts = 16;

  int column = 0;
  int first = 0;
  int stride = 1;
  int count = 0;

  [[nodiscard]] int place(int index) const { return first + index * stride; }
  [[nodiscard]] int index(int place) const { return (place - first) / stride; }
};

class CutScan {
 public:
  CutScan(const LeafModel& model, const TreePrior& prior);

  // What the next scans take as the likelihood.
  void use(const Scoring& scoring) { scoring_ = scoring; }

  // For the first of these nodes. `leaves` give the parameters, and `holders` the sites.
  void weigh(const Lattice& lattice, Nodes nodes, std::span<const Leaf> leaves,
             std::span<const Leaf> holders);

  int draw(Random& random) const;
  [[nodiscard]] double log_chance(int index) const { return std::log(weights_[index]); }

 private:
  void sort_sites(const Lattice& lattice, std::span<const Leaf> holders);
  void score_side(Nodes nodes, std::span<const Leaf> leaves, bool is_left);
  void score_linear(std::span<const int> sites, double noise_ratio, bool is_left);
  void rule_out_small(std::span<const int> sites, bool is_left);
  void normalise();

  // A side's leaves grow in steps, one for each cut: upwards on the left, downwards on the right.
  [[nodiscard]] int step_of(int site, bool is_left) const {
    return is_left ? cuts_below_[site] : count_ - cuts_below_[site];
  }
  double& weight_at(int step, bool is_left) { return weights_[is_left ? step : count_ - 1 - step]; }

  const LeafModel* model_;
  const TreePrior* prior_;
  Scoring scoring_;
  int count_ = 0;
  std::array<double, Lattice::kMostCuts> weights_{};  // logs, until they are normalised

  std::vector<std::uint8_t> cuts_below_;  // for each site, how many of the cuts it lies above
  std::vector<int> sorted_;               // by that number
  std::array<int, Lattice::kMostCuts + 3> starts_{};
  Router router_;
  LinearBatch batch_;
  std::vector<double> bins_;
};

}  // namespace pytgp
