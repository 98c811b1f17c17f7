// Builds an AND/OR graph during burn-in, by Monte Carlo tree search, which need not be reversible.
//
// Each pass descends from the root. In a cell it mostly follows a known edge that is good or
// little tried. Now and then, and less often the more it has been there, it tries a new rule
// (progressive widening).
#pragma once

#include "adaptive/and_or_graph.hpp"
#include "adaptive/rule_finder.hpp"

namespace pytgp {

class GraphSearch {
 public:
  GraphSearch(const LeafModel& model, const TreePrior& prior, const Shared& shared, Random& random);

  // Adds the chain's own tree, and searches for one round's worth of work. After the last of the
  // `rounds` the graph is ready for exact proposals.
  void advance(Nodes nodes, int round, int rounds);

  [[nodiscard]] const AndOrGraph& graph() const { return graph_; }

  void persist(Snapshot& state) { state(graph_, finder_, allowed_, last_allowed_, sites_); }

 private:
  void record(int cell, std::span<int> sites, Nodes nodes);
  void visit(int cell, std::span<int> sites);
  void widen(int cell, std::span<int> sites);
  void descend(const AndOrGraph::Split& split);
  void transplant(int cell, std::span<int> sites, int guide);
  Rule known_rule(int index);
  Rule nearby_rule(int cell);
  Rule lower_rule(int cell);
  [[nodiscard]] bool may_split(int cell) const;
  [[nodiscard]] double work() const { return graph_.work() + finder_.work(); }

  const TreePrior* prior_;
  const Shared* shared_;
  Random* random_;
  AndOrGraph graph_;
  RuleFinder finder_;
  double work_per_round_;
  double allowed_ = 0;       // by the rounds so far
  double last_allowed_ = 0;  // by the last round
  std::vector<int> sites_;
  std::vector<int> off_path_;  // the siblings of the cells on the path of this pass
};

}  // namespace pytgp
