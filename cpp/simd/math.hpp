// Elementary functions on vectors. The polynomials are Chebyshev fits (mpmath.chebyfit).
#pragma once

#include <numbers>

#include "simd/vector.hpp"

namespace pytgp::simd {

// c0 + c1 x + c2 x^2 + ..., two terms at a time to halve the chain of dependent operations.
template <class... Rest>
PYTGP_INLINE Vector polynomial(Vector x, double c0, double c1, Rest... rest) {
  if constexpr (sizeof...(rest) == 0) {
    return c0 + c1 * x;
  } else {
    return (c0 + c1 * x) + (x * x) * polynomial(x, rest...);
  }
}

// For x below 709. Anything below -700 gives exp(-700).
PYTGP_INLINE Vector exp(Vector x) {
  constexpr double kRounder = 0x1.8p52;  // adding it leaves the nearest integer in the low bits
  constexpr double kLn2High = 0x1.62e42feep-1;
  constexpr double kLn2Low = 0x1.a39ef35793c76p-33;
  x = max(x, broadcast(-700.0));
  const Vector shifted = x * std::numbers::log2e + kRounder;
  const Vector exponent = shifted - kRounder;
  const Vector rest = (x - exponent * kLn2High) - exponent * kLn2Low;
  const Vector mantissa = polynomial(
      rest, 1.0, 1.0, 0.5000000000000019, 0.1666666666666668, 0.0416666666664881,
      0.008333333333319601, 0.0013888888952314775, 0.00019841269890047113, 2.4801485482328494e-05,
      2.755724091857897e-06, 2.763263963904103e-07, 2.5110037605963777e-08);
  return from_bits(to_bits(mantissa) + (to_bits(shifted) << 52));
}

// For positive x, by the series of 2 atanh((m - 1) / (m + 1)) in the mantissa m.
PYTGP_INLINE Vector log(Vector x) {
  const Bits one = to_bits(broadcast(1.0));
  const Bits biased = (to_bits(x) + (one - to_bits(broadcast(std::numbers::sqrt2 / 2)))) >> 52;
  const Vector mantissa = from_bits(to_bits(x) - (biased << 52) + one);
  const Vector exponent = from_bits(biased | to_bits(broadcast(0x1p52))) - (0x1p52 + 1023);
  const Vector s = (mantissa - 1.0) / (mantissa + 1.0);
  const Vector series = polynomial(s * s, 1.0, 1.0 / 3, 1.0 / 5, 1.0 / 7, 1.0 / 9, 1.0 / 11,
                                   1.0 / 13, 1.0 / 15, 1.0 / 17, 1.0 / 19);
  return exponent * std::numbers::ln2 + 2.0 * s * series;
}

// For x >= 0.
PYTGP_INLINE Vector pow(Vector x, double power) { return x > 0.0 ? exp(power * log(x)) : Vector{}; }

struct Normal {
  Vector density;
  Vector cdf;
};

// The standard normal at x. The lower tail has a relative error of about 1e-13.
PYTGP_INLINE Normal standard_normal(Vector x) {
  const Vector density = exp(-0.5 * x * x) * (std::numbers::inv_sqrtpi / std::numbers::sqrt2);
  const Vector t = 4.0 / (4.0 + abs(x));
  const Vector mills_ratio =
      t * polynomial(2.0 * t - 1.0, 0.4733047658271325, 0.3809427277043381, 0.2426023887147199,
                     0.116885240793763, 0.037847940643027295, 0.004725111837695628,
                     -0.002180574485500425, -0.001021955968456786, 8.356386509084678e-05,
                     0.00014477845348312144, -1.1976137157690444e-06, -2.1913854149785032e-05,
                     4.2930183839756726e-07, 3.5279370953299457e-06, -3.282228947691811e-07,
                     -4.7171829608976924e-07, 8.131554299997789e-08, 2.2784815659861743e-08);
  const Vector tail = density * mills_ratio;
  return {.density = density, .cdf = x < 0.0 ? tail : 1.0 - tail};
}

}  // namespace pytgp::simd
