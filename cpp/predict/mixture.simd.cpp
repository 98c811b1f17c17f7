#include "predict/mixture.hpp"

#include "simd/math.hpp"

namespace pytgp {
namespace {

using simd::kLanes;
using simd::Vector;
using Index = std::ptrdiff_t;

constexpr double kSmallestVariance = 1e-200;
constexpr double kFarTail = 38;  // in standard deviations

// One point's components in each lane.
struct Components {
  double* values;
  const double* weights;
  Index count;
  Vector centre{};
  Vector spread{};
  Vector lowest = simd::broadcast(1e300);
  Vector narrowest = simd::broadcast(1e300);
  Vector highest = simd::broadcast(-1e300);

  [[nodiscard]] double* mean(Index i) const { return values + 2 * i * kLanes; }
  [[nodiscard]] double* inverse_sd(Index i) const { return mean(i) + kLanes; }
};

// Halley's method, kept inside a bracket. `sign` mirrors the mixture, so that `tail` is always a
// lower tail, where the distribution function is accurate. A lane that has converged stands
// still, so a point's quantile does not depend on its neighbours.
Vector quantile(const Components& mixture, double tail, double sign) {
  Vector low = sign > 0 ? mixture.lowest : -mixture.highest;
  Vector high = sign > 0 ? mixture.highest : -mixture.lowest;
  const double rough_z = 4.91 * (__builtin_pow(tail, 0.14) - __builtin_pow(1 - tail, 0.14));
  Vector x = sign * mixture.centre + rough_z * mixture.spread;
  Vector last_step = high - low;
  simd::Mask done{};
  for (int iteration = 0; iteration < 200 && !simd::all(done); ++iteration) {
    Vector excess = simd::broadcast(-tail);
    Vector slope{};
    Vector curvature{};
    for (Index i = 0; i < mixture.count; ++i) {
      const Vector inverse_sd = simd::load(mixture.inverse_sd(i));
      const Vector z = (x - sign * simd::load(mixture.mean(i))) * inverse_sd;
      const auto [density, cdf] = simd::standard_normal(z);
      const Vector height = mixture.weights[i] * density * inverse_sd;
      excess += mixture.weights[i] * cdf;
      slope += height;
      curvature -= height * z * inverse_sd;
    }
    low = excess < 0.0 ? x : low;
    high = excess < 0.0 ? high : x;
    const Vector newton = excess / slope;
    const Vector damping = simd::max(1.0 - 0.5 * newton * curvature / slope, simd::broadcast(0.5));
    const Vector step = newton / simd::min(damping, simd::broadcast(2));
    const auto usable = x - step >= low && x - step <= high && simd::abs(step) <= 0.7 * last_step;
    // The last step cubes an error that is small beside every component.
    const auto close =
        simd::abs(excess) < 1e-4 * tail && simd::abs(step) < 1e-3 * mixture.narrowest;
    const Vector next = usable ? x - step : 0.5 * (low + high);
    last_step = simd::abs(next - x);
    x = done ? x : next;
    done = done || (usable && close) || last_step == 0.0;
  }
  return sign * x;
}

// E[max(best - Z, 0)^power] for a normal Z, by the recurrence of its partial moments.
Vector improvement(Vector gain, Vector sd, int power) {
  const auto [density, cdf] = simd::standard_normal(gain / sd);
  Vector previous = cdf;
  Vector moment = gain * cdf + sd * density;
  for (int order = 2; order <= power; ++order) {
    const Vector next = gain * moment + (order - 1.0) * sd * sd * previous;
    previous = moment;
    moment = next;
  }
  return simd::max(moment, Vector{});
}

}  // namespace

template <int Lanes>
void Mixture::summarise_points(Index first, double* scratch) const {
  const Index live = points - first < Lanes ? points - first : Lanes;
  const auto read = [&](const double* table, Index sample) {
    const double* cell = table + sample * points + first;
    if (live == Lanes) return simd::load(cell);
    Vector value{};
    for (int lane = 0; lane < Lanes; ++lane) value[lane] = cell[lane < live ? lane : 0];
    return value;
  };
  const auto write = [&](Index row, Vector value) {
    for (int lane = 0; lane < live; ++lane) out[row * points + first + lane] = value[lane];
  };

  const Index count = samples * factor_count;
  double* chances = scratch + 2 * count * Lanes;
  Components mixture{.values = scratch, .weights = chances, .count = count};
  Vector mean_variance{};
  Vector mean_noise{};
  Vector spread{};
  for (Index i = 0; i < samples; ++i) {
    const Vector mu = read(mean, i);
    const Vector surface = read(variance, i);
    const Vector added = read(noise, i);
    for (Index k = 0, j = i * factor_count; k < factor_count; ++k, ++j) {
      const Vector total = surface + noise_factors[k] * added + kSmallestVariance;
      const Vector sd = simd::sqrt(total);
      chances[j] = weights[i] * noise_chances[k];
      simd::store(mixture.mean(j), mu);
      simd::store(mixture.inverse_sd(j), 1.0 / sd);
      mixture.lowest = simd::min(mixture.lowest, mu - kFarTail * sd);
      mixture.highest = simd::max(mixture.highest, mu + kFarTail * sd);
      mixture.narrowest = simd::min(mixture.narrowest, sd);
      spread += chances[j] * total;
    }
    mixture.centre += weights[i] * mu;
    mean_variance += weights[i] * surface;
    mean_noise += weights[i] * added;
  }

  Vector mean_spread{};
  Vector mean_improvement{};
  for (Index i = 0; i < count; ++i) {
    const Vector mu = simd::load(mixture.mean(i));
    mean_spread += chances[i] * (mu - mixture.centre) * (mu - mixture.centre);
    if (improvement_power == 0) continue;
    const Vector sd = 1.0 / simd::load(mixture.inverse_sd(i));
    mean_improvement += chances[i] * improvement(best - mu, sd, improvement_power);
  }
  mixture.spread = simd::sqrt(mean_spread + spread);

  write(kMean, mixture.centre);
  write(kMeanSpread, mean_spread);
  write(kVariance, mean_variance);
  write(kNoise, mean_noise);
  write(kImprovement, mean_improvement);
  for (Index k = 0; k < quantile_count; ++k) {
    const double p = probabilities[k];
    write(kQuantiles + k, p <= 0.5 ? quantile(mixture, p, 1) : quantile(mixture, 1 - p, -1));
  }
}

template void Mixture::summarise_points<kLanes>(Index, double*) const;

}  // namespace pytgp
