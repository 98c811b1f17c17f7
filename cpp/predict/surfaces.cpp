#include "predict/surfaces.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <numeric>
#include <stdexcept>
#include <string>
#include <vector>

#include "linalg/operations.hpp"
#include "predict/leaf_walk.hpp"

namespace pytgp {
namespace {

constexpr int kDrawsAtOnce = 96;

// Calls visit(walk, sample index) for each sample, with a walk for each thread.
template <class Visit>
void each_sample(const LeafModel& model, std::size_t count, const InputRows& points, Team& team,
                 const Visit& visit) {
  std::atomic<std::size_t> next = 0;
  team.run([&] {
    LeafWalk walk(model, points);
    for (std::size_t index = next++; index < count; index = next++) {
      Team::checkpoint();
      visit(walk, index);
    }
  });
}

// A lower triangular root of cov / sigma2 with this ridge. A smooth surface has a covariance that
// is singular but for rounding, so the least jitter that works is added.
void factorise_covariance(LeafWalk& walk, std::span<const double> ridge, Matrix& root) {
  const int most = walk.model().largest_leaf;
  const int count = static_cast<int>(ridge.size());
  if (count > most) {
    throw std::invalid_argument(
        "XX: " + std::to_string(count) +
        " points lie in one exact leaf, too many to draw jointly in memory");
  }
  root.reshape(count, count, walk.kriging.layout());
  for (int power = -13; power <= 0; ++power) {
    walk.kriging.covariance(walk.moments, 0, 0, root);
    for (int i = 0; i < count; ++i) {
      root(i, i) += ridge[i] + std::pow(10.0, power) * std::max(root(i, i), 1.0);
    }
    if (!cholesky(root)) continue;
    for (int j = 1; j < count; ++j) {
      Team::checkpoint();
      for (int i = 0; i < j; ++i) root(i, j) = 0;
    }
    return;
  }
  throw NotPositiveDefinite("XX: the covariance at these points will not factorise");
}

// Calls write(draw, point of the leaf, its error over sigma), with normal noise of these variances.
template <class Write>
void draw_leaf(LeafWalk& walk, std::span<const double> noise, int draws, Random& random,
               const Write& write) {
  const int count = static_cast<int>(noise.size());
  if (!walk.kriging.is_dense()) {
    thread_local std::vector<double> errors;
    for (int draw = 0; draw < draws; ++draw) {
      Team::checkpoint();
      walk.kriging.draw_errors(walk.moments, random, errors);
      for (int i = 0; i < count; ++i) {
        write(draw, i, errors[i] + std::sqrt(noise[i]) * random.normal());
      }
    }
    return;
  }

  thread_local Matrix root;
  thread_local Matrix normals;
  thread_local Matrix shocks;
  factorise_covariance(walk, noise, root);
  for (int first = 0; first < draws; first += kDrawsAtOnce) {
    const int height = std::min(kDrawsAtOnce, draws - first);
    normals.reshape(height, count, root.layout);
    for (int draw = 0; draw < height; ++draw) {
      for (int i = 0; i < count; ++i) normals(draw, i) = random.normal();
    }
    shocks.reshape(height, count, root.layout);
    shocks.set_zero();
    add_product(shocks, 1, normals, root);
    for (int draw = 0; draw < height; ++draw) {
      for (int i = 0; i < count; ++i) write(first + draw, i, shocks(draw, i));
    }
  }
}

double student(double df, Random& random) {
  const double normal = random.normal();
  return normal / std::sqrt(random.gamma(df / 2, df / 2));
}

}  // namespace

void mean_surfaces(const LeafModel& model, std::span<const Sample> samples, const InputRows& points,
                   double* out, Team& team) {
  each_sample(model, samples.size(), points, team, [&](LeafWalk& walk, std::size_t index) {
    thread_local std::vector<double> means;
    double* row = out + index * points.size();
    walk.each_leaf(samples[index], [&](std::span<const int> chosen) {
      walk.kriging.means(walk.conditional, points, chosen, means);
      for (std::size_t i = 0; i < chosen.size(); ++i) row[chosen[i]] = means[i];
    });
  });
}

void draw_surfaces(const LeafModel& model, std::span<const Sample> samples,
                   std::span<const int> counts, const InputRows& points,
                   std::span<const double> noise_factors, const Seed& seed, double* out,
                   Team& team) {
  const std::size_t width = points.size();
  std::vector<std::size_t> first_row(counts.size());
  std::exclusive_scan(counts.begin(), counts.end(), first_row.begin(), std::size_t{0});
  each_sample(model, samples.size(), points, team, [&](LeafWalk& walk, std::size_t index) {
    Random random = Random::stream(seed, index);
    walk.each_leaf_jointly(samples[index], [&](std::span<const int> chosen) {
      const auto noise = [&](int i) { return walk.noise(i) * noise_factors[chosen[i]]; };
      std::vector<double> normal_noise(chosen.size());
      for (int i = 0; i < std::ssize(chosen) && !model.has_heavy_tails(); ++i) {
        normal_noise[i] = noise(i);
      }
      draw_leaf(walk, normal_noise, counts[index], random, [&](int draw, int i, double error) {
        if (model.has_heavy_tails()) error += std::sqrt(noise(i)) * student(model.df, random);
        out[(first_row[index] + draw) * width + chosen[i]] =
            walk.moments.mean[i] + std::sqrt(walk.s2()) * error;
      });
    });
  });
}

void find_leaves(std::span<const Sample> samples, const InputRows& points, int* out, Team& team) {
  team.for_each(static_cast<int>(samples.size()), [&](std::size_t index) {
    thread_local Router router;
    router.route_all(samples[index].nodes, points);
    for (int leaf = 0; leaf < std::ssize(samples[index].leaves); ++leaf) {
      for (const int point : router.leaf(leaf)) out[index * points.size() + point] = leaf;
    }
  });
}

std::vector<double> leaf_log_marginals(const LeafModel& model, std::span<const Sample> samples,
                                       double heat) {
  std::vector<double> values;
  LeafWalk walk(model, model.data.sites());
  for (const Sample& sample : samples) {
    walk.each_leaf(sample, [&](auto) {
      values.push_back(walk.conditional.update(model, sample.shared, walk.leaf(), heat));
    });
  }
  return values;
}

}  // namespace pytgp
