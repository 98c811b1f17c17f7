// Finds a good rule for a set of sites, judged by the two linear leaves that it would make.
#pragma once

#include <span>
#include <vector>

#include "adaptive/and_or_graph.hpp"
#include "leaf/linear_batch.hpp"

namespace pytgp {

class RuleFinder {
 public:
  RuleFinder(const LeafModel& model, const TreePrior& prior, const Shared& shared, Random& random);

  // With a `blur` of 0 the rule is among the best, and at 1 an average one has a fair chance.
  Rule draw(std::span<const int> sites, double blur);

  // Roughly the nanoseconds spent so far.
  [[nodiscard]] double work() const { return work_; }

  void persist(Snapshot& state) { state(work_, columns_); }

 private:
  // Cuts of one column, 2^shift places apart, so that a site's bin takes no division.
  struct Grid {
    int column;
    int first;
    int shift;
    int count;
    const int* places;  // of each site
  };

  struct Choice {
    Rule rule;
    int stride = 1;  // of its grid
  };

  void add_grid(int column, int low, int high, std::size_t sites);
  void score_grids(std::span<const int> sites);
  Choice choose(double blur);

  const LeafModel* model_;
  const TreePrior* prior_;
  const Shared* shared_;
  Random* random_;
  LinearBatch batch_;
  double work_ = 0;

  std::vector<int> columns_;
  std::vector<Grid> grids_;
  std::vector<double> bins_;
  std::vector<double> gains_;  // of each cut of each grid
};

}  // namespace pytgp
