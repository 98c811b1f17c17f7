#include <cmath>
#include <limits>
#include <numbers>

#include "harness.hpp"
#include "simd/dispatch.hpp"
#include "vector_math.hpp"

namespace pytgp::testing {
namespace {

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

MathResults math_at(double x, int step = 0) {
  return simd::dispatch([&](auto lanes) { return vector_math<lanes>(x, step % lanes); });
}

void sweep(double low, double high, const std::function<void(double, int)>& action) {
  constexpr int kSteps = 20011;
  on_every_lane_count([&] {
    for (int step = 0; step <= kSteps; ++step) action(low + (high - low) * step / kSteps, step);
  });
}

void check_relative(double found, double expected, double tolerance, const char* what) {
  check_close(found, expected, tolerance * std::abs(expected), what);
}

#if defined(PYTGP_X86) && defined(__linux__)  // elsewhere the builtin may be absent or wrong
const Test kWidest("the widest vectors are those that the compiler detects", [] {
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
  check((simd::widest_lanes() >= 4) == avx2, "AVX2 is detected");
  check((simd::widest_lanes() == 8) == avx512, "AVX-512 is detected");
});
#endif

const Test kExp("vector exp equals libm's", [] {
  sweep(-700, 708, [](double x, int step) {
    check_relative(math_at(x, step).exp, std::exp(x), 4 * kEpsilon, "exp");
  });
  on_every_lane_count([] {
    check_close(math_at(0).exp, 1, 0, "exp(0)");
    check_close(math_at(-1e300).exp, math_at(-700).exp, 0, "exp far below its floor");
  });
});

const Test kLog("vector log equals libm's", [] {
  for (const double reach : {700.0, 1.0, 1e-6}) {
    sweep(-reach, reach, [](double power, int step) {
      const double x = std::exp(power);
      check_relative(math_at(x, step).log, std::log(x), 4 * kEpsilon, "log");
    });
  }
});

const Test kPow("vector pow equals libm's", [] {
  sweep(0, 10, [](double x, int step) {
    check_relative(math_at(x, step).pow, std::pow(x, 1.3), 1e-14, "pow");
  });
});

const Test kNormal("vector normal density and cdf equal libm's", [] {
  sweep(-10, 10, [](double x, int step) {
    const MathResults found = math_at(x, step);
    const double density = std::exp(-x * x / 2) / std::sqrt(2 * std::numbers::pi);
    check_relative(found.density, density, 1e-14, "the density");
    check_relative(found.cdf, std::erfc(-x / std::numbers::sqrt2) / 2, 1e-12, "the cdf");
  });
});

const Test kSqrt("vector sqrt equals libm's", [] {
  sweep(0, 10,
        [](double x, int step) { check_close(math_at(x, step).sqrt, std::sqrt(x), 0, "sqrt"); });
});

const Test kAllLanes("vector all looks at every lane", [] {
  sweep(-1, 1, [](double x, int step) {
    check(math_at(x, step).all_positive == (x > 0), "one lane decides");
  });
});

#if defined(PYTGP_X86) || defined(__aarch64__)
const Test kFlush("subnormals are zero while they are flushed, and only then", [] {
  const volatile double smallest_normal = std::numeric_limits<double>::min();
  const volatile double subnormal = smallest_normal / 2;
  volatile double result = 1;
  volatile double from_operand = 1;
  {
    const simd::FlushSubnormals flush;
    result = smallest_normal / 2;
    from_operand = subnormal * 4;
  }
  check(result == 0, "a subnormal result is flushed");
  check(from_operand == 0, "a subnormal operand is flushed");
  check(subnormal * 2 == smallest_normal, "subnormals count again afterwards");
});
#endif

const Test kLanes("use_lanes refuses a width that does not exist", [] {
  const std::string message = thrown_by([] { simd::use_lanes(3); });
  check(message.find("lanes") != std::string::npos, "the error is about lanes");
});

}  // namespace
}  // namespace pytgp::testing
