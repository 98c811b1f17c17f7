// An AND/OR graph (Dechter and Mateescu 2007) of likely trees with linear leaves, which serves as
// an independence proposal for subtrees.
//
// A cell (an OR node) is a set of sites at a depth. Its edges (AND nodes) are rules that split it
// into two more cells. Any choice of one edge, or none, in each cell reached is a tree, so a few
// thousand cells hold a vast number of trees. Given the shared parameters the posterior is a
// product over a tree's nodes, so dynamic programming gives each cell the total over all trees
// below it.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "tree/prior.hpp"
#include "tree/tree.hpp"

namespace pytgp {

// x[column] <= its candidate at `place` goes left.
struct Rule {
  int column = -1;  // -1 for no rule
  int place = 0;
};

class AndOrGraph {
 public:
  static constexpr int kNone = -1;
  static constexpr int kRoot = 0;

  struct Cell {
    std::uint64_t key = 0;
    int depth = 0;
    int rows = 0;
    int first_edge = kNone;
    int best_edge = kNone;  // none if it is best left a leaf
    int splits = 0;         // in its best tree
    int visits = 0;
    double tau2 = 1;
    double as_leaf = 0;  // logs of the posterior, up to a constant
    double total = 0;
  };

  // Stands for `width` cuts from that of `rule` on, which all part the sites alike.
  struct Edge {
    Rule rule;
    int width = 1;
    int left = kNone;
    int right = kNone;
    int next = kNone;
    int visits = 0;
    double log_prior = 0;
  };

  struct Split {
    int edge = kNone;  // none if the prior forbids it, or the graph has no room
    std::span<int> left;
    std::span<int> right;
  };

  AndOrGraph(const LeafModel& model, const TreePrior& prior, const Shared& shared);

  std::vector<Cell> cells;
  std::vector<Edge> edges;

  // Parts a cell's sites in place by this rule, and gives it that edge unless it has it.
  Split split(int cell, std::span<int> sites, Rule rule);

  [[nodiscard]] double value(const Edge& edge) const {
    return edge.log_prior + cells[edge.left].total + cells[edge.right].total;
  }

  // Brings a cell's total up to date with those of its children.
  void add_up(int index);

  // Scores every cell afresh. Only after this do `draw` and `log_density` agree.
  void revalue(const Shared& shared);

  // The cell of these leaves' sites, or kNone.
  [[nodiscard]] int find(std::span<const Leaf> leaves, int depth) const;

  // Appends a subtree for this cell, drawn by its share of the total. `like` fills in the rest of
  // each leaf's parameters.
  void draw(int index, const LeafParameters& like, Tree& branch, Random& random) const;

  // The log density of that draw; kImpossible for a subtree that is not in the graph.
  [[nodiscard]] double log_density(int index, Nodes nodes, std::span<const Leaf> leaves) const;

  [[nodiscard]] bool is_full() const;

  // Roughly the nanoseconds spent so far.
  [[nodiscard]] double work() const { return work_; }

  void persist(Snapshot& state) { state(cells, edges, shared_, marginal_, sums_, table_, work_); }

 private:
  [[nodiscard]] int edge_of(int cell, Rule rule) const;
  int add_edge(int cell, int column, std::span<const int> left, std::span<const int> right);
  [[nodiscard]] std::size_t slot_of(std::uint64_t key) const;
  int cell_of(std::uint64_t key, int depth, std::span<const int> sites);
  void score(int index);
  const CollapsedLikelihood& fit(double tau2);
  double likely_tau2();
  [[nodiscard]] VariancePrior tau2_proposal(const Cell& cell) const;

  const LeafModel* model_;
  const TreePrior* prior_;
  Shared shared_;
  Marginal marginal_;
  std::size_t width_;
  std::vector<double> sums_;  // of each cell; see products.hpp
  std::vector<int> table_;    // cells by their keys, with open addressing
  double work_ = 0;

  std::vector<int> spare_;
  std::vector<double> beta_;
  Leaf leaf_;
  Conditional conditional_;
};

}  // namespace pytgp
