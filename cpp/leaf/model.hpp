// The data and the fixed settings of the model in each leaf (paper, eq. 4).
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "leaf/data.hpp"

namespace pytgp {

enum class LeafKind : std::uint8_t { linear, gp, gp_llm };

struct BetaPrior {
  bool flat = true;
  bool learns_tau2 = false;
  bool learns_w = false;
  bool learns_beta0 = false;
  bool least_squares_centre = false;
};

// The rates of exponential priors on the parameters of another prior. Empty if those are fixed.
using HyperRates = std::vector<double>;

struct LeafModel {
  Data data;
  LeafKind kind = LeafKind::gp;
  Kernel kernel;
  BetaPrior beta;
  bool fixed_nugget = false;
  std::array<double, 3> gamma{10, 0.2, 0.7};
  HyperRates s2_rates;
  HyperRates tau2_rates;
  HyperRates range_rates;
  HyperRates nugget_rates;
  int largest_leaf = 1 << 15;  // the most sites whose matrix fits in memory
  int most_tree_moves = 3;     // in a round, on small data
  int cheap_leaf = 1000;       // the sites below which the sampler hardly minds the cost
  int previewed_leaf = 400;    // the sites above which it previews a proposal
  double preview_margin = 5;   // the change in a preview's log likelihood that it acts on

  // How many ranges a leaf's chain moves.
  [[nodiscard]] int ranges() const { return kind == LeafKind::linear ? 0 : kernel.range_count(); }
  [[nodiscard]] bool has_signs() const { return kernel.ranges == Ranges::per_input_signed; }
  [[nodiscard]] bool learns_nugget() const { return kind != LeafKind::linear && !fixed_nugget; }
};

}  // namespace pytgp
