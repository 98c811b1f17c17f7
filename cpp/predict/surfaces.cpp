#include "predict/surfaces.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <numeric>
#include <stdexcept>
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

// A lower triangular root of cov / sigma2 + ridge I. A smooth surface has a covariance that is
// singular but for rounding, so the least jitter that works is added.
void factorise_covariance(const LeafWalk& walk, int count, double ridge, Matrix& root) {
  root.reshape(count, count, walk.kriging.layout());
  for (int power = -13; power <= 0; ++power) {
    walk.kriging.covariance(walk.moments, 0, 0, root);
    for (int i = 0; i < count; ++i) {
      root(i, i) += ridge + std::pow(10.0, power) * std::max(root(i, i), 1.0);
    }
    if (!cholesky(root)) continue;
    for (int j = 1; j < count; ++j) {
      Team::checkpoint();
      for (int i = 0; i < j; ++i) root(i, j) = 0;
    }
    return;
  }
  throw std::invalid_argument("XX: the covariance at these points will not factorise");
}

void draw_leaf(const LeafWalk& walk, std::span<const int> points, int draws, bool with_noise,
               Random& random, double* out, std::size_t width) {
  thread_local Matrix root;
  thread_local Matrix normals;
  thread_local Matrix shocks;
  const int count = static_cast<int>(points.size());
  factorise_covariance(walk, count, with_noise ? walk.noise() / walk.s2() : 0, root);
  for (int first = 0; first < draws; first += kDrawsAtOnce) {
    const int height = std::min(kDrawsAtOnce, draws - first);
    normals.reshape(height, count, root.layout);
    for (int draw = 0; draw < height; ++draw) {
      for (int i = 0; i < count; ++i) normals(draw, i) = random.normal();
    }
    shocks.reshape(height, count, root.layout);
    shocks.set_zero();
    add_product(shocks, std::sqrt(walk.s2()), normals, root);
    for (int draw = 0; draw < height; ++draw) {
      double* row = out + (first + draw) * width;
      for (int i = 0; i < count; ++i) row[points[i]] = walk.moments.mean[i] + shocks(draw, i);
    }
  }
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
                   std::span<const int> counts, const InputRows& points, bool with_noise,
                   const Seed& seed, double* out, Team& team) {
  const std::size_t width = points.size();
  std::vector<std::size_t> first_row(counts.size());
  std::exclusive_scan(counts.begin(), counts.end(), first_row.begin(), std::size_t{0});
  each_sample(model, samples.size(), points, team, [&](LeafWalk& walk, std::size_t index) {
    Random random = Random::stream(seed, index);
    walk.each_leaf_jointly(samples[index], [&](std::span<const int> chosen) {
      draw_leaf(walk, chosen, counts[index], with_noise, random, out + first_row[index] * width,
                width);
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
