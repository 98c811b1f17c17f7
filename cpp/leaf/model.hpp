// The data and the fixed settings of the model in each leaf (paper, eq. 4).
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "kernel/kernel.hpp"

namespace pytgp {

// The training rows. Rows with equal inputs are collapsed to one site, which loses nothing.
struct Data {
  int columns = 0;
  int base_columns = 0;           // the leading columns, which enter the kernel
  std::vector<int> mean_columns;  // those with a slope in the mean
  std::vector<double> inputs;     // on the unit cube, site by site
  std::vector<int> count;         // rows at each site
  std::vector<double> response;   // their mean
  std::vector<double> scatter;    // their sum of squares about it
  std::vector<int> base_group;    // equal for sites that agree in the base columns

  [[nodiscard]] InputRows sites() const { return {.values = inputs, .width = columns}; }
  [[nodiscard]] int coefficients() const { return static_cast<int>(mean_columns.size()) + 1; }

  // Element j of f(x) = (1, x).
  [[nodiscard]] double feature(const InputRows& points, int point, int j) const {
    return j == 0 ? 1 : points(point, mean_columns[j - 1]);
  }

  // Element j of the site's row of [F z].
  [[nodiscard]] double design(int site, int j) const {
    return j < coefficients() ? feature(sites(), site, j) : response[site];
  }
};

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
  int cheap_leaf = 1000;       // the sites below which the sampler hardly minds the cost
  int previewed_leaf = 400;    // the sites above which it previews a proposal
  double preview_margin = 5;   // the change in a preview's log likelihood that it acts on

  // How many ranges a leaf's chain moves.
  [[nodiscard]] int ranges() const { return kind == LeafKind::linear ? 0 : kernel.range_count(); }
  [[nodiscard]] bool learns_nugget() const { return kind != LeafKind::linear && !fixed_nugget; }
};

}  // namespace pytgp
