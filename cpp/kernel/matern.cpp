#include "kernel/matern.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace pytgp {
namespace {

// The Matern correlation is the mean of exp(-t^2 / 4s) over s ~ Gamma(nu, 1). The trapezoid rule
// in log s gives that to rounding error, with no Bessel function, which libc++ lacks.
class ScaleMixture {
 public:
  explicit ScaleMixture(double nu) {
    const double step = 0.2 / std::sqrt(1 + nu / 4);
    double total = 0;
    for (const double direction : {step, -step}) {
      for (int node = direction > 0 ? 0 : 1;; ++node) {
        const double u = node * direction;  // log(s / nu)
        const double weight = std::exp(nu * (u - std::expm1(u)));
        if (weight < 1e-18) break;
        total += weight;
        // Smaller scales add nothing at any tabulated distance.
        if (u > 2 * Matern::kFirstLog - 10) nodes_.push_back({std::exp(-u) / (4 * nu), weight});
      }
    }
    for (Node& node : nodes_) node.weight /= total;
  }

  double operator()(double t) const {
    double sum = 0;
    for (const Node& node : nodes_)
      sum += node.weight * std::exp(-std::min(t * t * node.rate, 700.0));
    return sum;
  }

 private:
  struct Node {
    double rate;
    double weight;
  };

  std::vector<Node> nodes_;
};

}  // namespace

std::vector<double> Matern::tabulate(double nu) {
  if (has_closed_form(nu)) return {};
  const ScaleMixture correlation(nu);
  std::vector<double> table(static_cast<std::size_t>(kPieces) * kTerms);
  for (int piece = 0; piece < kPieces; ++piece) {
    for (int node = 0; node < kTerms; ++node) {
      const double angle = std::numbers::pi * (node + 0.5) / kTerms;
      const double position = piece + (1 + std::cos(angle)) / 2;
      const double value = correlation(std::exp(kFirstLog + position * kPieceWidth));
      for (int term = 0; term < kTerms; ++term) {
        table[piece * kTerms + term] +=
            (term == 0 ? 1 : 2) * value * std::cos(term * angle) / kTerms;
      }
    }
  }
  return table;
}

}  // namespace pytgp
