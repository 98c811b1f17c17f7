#pragma once

#include <cmath>
#include <limits>
#include <span>

#include "random/random.hpp"

namespace pytgp {

inline constexpr double kLogTwoPi = 1.8378770664093453;
inline constexpr double kImpossible = -std::numeric_limits<double>::infinity();

// Stirling's series, for x > 0. std::lgamma writes to a global, so threads cannot share it.
inline double log_gamma(double x) {
  double product = 1;
  while (x < 12) product *= x++;
  const double w = 1 / (x * x);
  const double series =
      (1.0 / 12 - w * (1.0 / 360 - w * (1.0 / 1260 - w * (1.0 / 1680 - w / 1188)))) / x;
  return (x - 0.5) * std::log(x) - x + kLogTwoPi / 2 + series -
         (product == 1 ? 0 : std::log(product));
}

// log(exp(a) + exp(b))
inline double log_add(double a, double b) {
  const double larger = a > b ? a : b;
  return larger == kImpossible ? larger : larger + std::log1p(std::exp(-std::abs(a - b)));
}

inline double log_gamma_density(double x, double shape, double rate) {
  return shape * std::log(rate * x) - std::log(x) - rate * x - log_gamma(shape);
}

inline double log_inverse_gamma_density(double x, double shape, double scale) {
  return log_gamma_density(1 / x, shape, scale) - 2 * std::log(x);
}

// The density of centre * exp(spread * N(0, 1)).
inline double log_lognormal_density(double x, double centre, double spread) {
  const double z = std::log(x / centre) / spread;
  return -(z * z + kLogTwoPi) / 2 - std::log(x * spread);
}

// An even mixture of two gammas (paper, eq. 5), given as shape, rate, shape, rate.
struct GammaMixture {
  std::span<const double, 4> parameters;

  [[nodiscard]] double log_density(double x) const {
    return std::log(0.5) + log_add(log_gamma_density(x, parameters[0], parameters[1]),
                                   log_gamma_density(x, parameters[2], parameters[3]));
  }

  double draw(Random& random) const {
    const int first = random.chance(0.5) ? 0 : 2;
    return random.gamma(parameters[first], parameters[first + 1]);
  }
};

}  // namespace pytgp
