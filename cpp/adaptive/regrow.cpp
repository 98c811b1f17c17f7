#include "adaptive/regrow.hpp"

#include "leaf/noise_shape.hpp"

namespace pytgp {
namespace {

constexpr double kStopChance = 0.4;
constexpr double kShapeCloseness = 0.3;  // to noise that does not vary, which the graph assumes

// By a walk from the root, which is as likely whatever lies below its end. -1 if it falls off.
int choose_root(Nodes nodes, Random& random) {
  int root = 0;
  while (!random.chance(kStopChance)) {
    if (nodes[root].is_leaf()) return -1;
    root = random.chance(0.5) ? root + 1 : right_child(nodes, root);
  }
  return root;
}

}  // namespace

bool propose_regrowth(const AndOrGraph& graph, const Tree& tree, const TreePrior& tree_prior,
                      const LeafPrior& leaf_prior, TreeProposal& proposal, Random& random) {
  const int root = choose_root(tree.nodes, random);
  if (root < 0) return false;
  const Nodes old_nodes = subtree(tree.nodes, root);
  const auto old_leaves = tree.leaves_under(root);
  const int cell = graph.find(old_leaves, old_nodes[0].depth);
  if (cell == AndOrGraph::kNone) return false;

  const auto log_prior_over_proposal = [&](Nodes nodes, std::span<const Leaf> leaves) {
    double sum = tree_prior.log_density(nodes) - graph.log_density(cell, nodes, leaves);
    for (const Leaf& leaf : leaves) {
      sum += leaf_prior.log_density(leaf.parameters) -
             log_shape_near({}, kShapeCloseness, leaf.parameters.noise_shape);
    }
    return sum;
  };
  proposal.log_ratio = -log_prior_over_proposal(old_nodes, old_leaves);
  if (!(proposal.log_ratio > kImpossible)) return false;

  Tree& branch = proposal.branch;
  branch.nodes.clear();
  branch.resize_leaves(0);
  graph.draw(cell, old_leaves[0].parameters, branch, random);
  for (Leaf& leaf : branch.leaves()) {
    draw_shape_near({}, kShapeCloseness, leaf.parameters.noise_shape, random);
  }
  branch.nodes[0].depth = old_nodes[0].depth;
  set_depths(branch.nodes);
  proposal.move = Move::regrow;
  proposal.root = root;
  proposal.way_back = {};
  proposal.log_ratio += log_prior_over_proposal(branch.nodes, branch.leaves());
  return true;
}

}  // namespace pytgp
