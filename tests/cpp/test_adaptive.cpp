// The fast scores that shape proposals, against the likelihood of one leaf at a time.
#include <cmath>
#include <numeric>

#include "adaptive/graph_search.hpp"
#include "harness.hpp"
#include "leaf/products.hpp"
#include "problem.hpp"
#include "sampler/evaluate.hpp"

namespace pytgp::testing {
namespace {

Problem flat_problem(int sites) {
  Problem problem(sites, LeafKind::linear, true);
  problem.model.beta = {};
  problem.start.shared.s2 = {.a = 5, .q = 0.1};
  return problem;
}

double log_marginal(const Problem& problem, std::span<const int> sites, double heat) {
  Leaf leaf;
  leaf.region.sites.assign(sites.begin(), sites.end());
  leaf.region.summarise(problem.model);
  evaluate(problem.model, leaf.region, leaf.parameters, leaf.statistics);
  return Conditional().update(problem.model, problem.start.shared, leaf, heat);
}

const Test kBatch("a batch of linear leaves scores as each does alone", [] {
  constexpr int kSites = 37;
  const Problem problem = flat_problem(kSites);
  std::vector<int> sites(kSites);
  std::iota(sites.begin(), sites.end(), 0);
  LinearBatch batch(problem.model, 10, true);
  std::vector<double> bins(kSites * batch.width());
  for (const int& site : sites)
    sum_products(problem.model.data, {&site, 1}, &bins[site * batch.width()]);

  on_every_lane_count([&] {
    for (const double heat : {1.0, 0.5}) {
      batch.clear();
      batch.add_totals(bins, kSites, false);
      const auto scores = batch.score({.s2 = problem.start.shared.s2, .heat = heat});
      const double constant = scores.back() - log_marginal(problem, sites, heat);
      for (int count = 1; count <= kSites; ++count) {
        const auto first = std::span(sites).first(count);
        if (!problem.tree.admits(problem.model.data, first)) {
          check(scores[count - 1] == kImpossible, "a leaf that is too small is impossible");
          continue;
        }
        // Stirling's formula is off by under 1 / (12 shape), and the shape is at least 4.
        check_close(scores[count - 1] - constant, log_marginal(problem, first, heat), 1.0 / 48,
                    "the score");
      }
    }
  });
});

const Test kGraph("the graph draws trees in proportion to their posterior", [] {
  const Problem problem = flat_problem(120);
  Random random({1, 2, 3, 4});
  GraphSearch search(problem.model, problem.tree, problem.start.shared, random);
  for (int round = 0; round < 64; ++round) search.advance(problem.start.nodes, round, 64);
  const AndOrGraph& graph = search.graph();

  for (int draw = 0; draw < 100; ++draw) {
    Tree tree;
    graph.draw(AndOrGraph::kRoot, problem.start.leaves[0], tree, random);
    check(tree.leaves().size() > 1, "the search has found the jump");
    set_depths(tree.nodes);
    Router router;
    router.route_all(tree.nodes, problem.model.data.sites());
    double log_posterior = problem.tree.log_density(tree.nodes);
    for (int leaf = 0; leaf < std::ssize(tree.leaves()); ++leaf) {
      log_posterior += log_marginal(problem, router.leaf(leaf), 1);
    }
    check_close(graph.log_density(AndOrGraph::kRoot, tree.nodes, tree.leaves()),
                log_posterior - graph.cells[AndOrGraph::kRoot].total, 1e-7,
                "the density of a draw");
  }
});

}  // namespace
}  // namespace pytgp::testing
