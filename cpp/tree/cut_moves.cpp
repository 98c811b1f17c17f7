// A grow and a prune that also shift the cut above. Without them a chain that has put a thin leaf
// astride a jump can stay there: neither cut can reach the jump, and neither can go.
#include <algorithm>
#include <cmath>

#include "leaf/sibling.hpp"
#include "tree/moves.hpp"

namespace pytgp {
namespace {

// The chance that TreeMoves::draw_distance gives 1 + `steps`.
double log_chance(int steps, int reach) {
  if (steps + 2 > reach) return kImpossible;
  return std::log(std::log((steps + 2.0) / (steps + 1.0)) / std::log(reach));
}

// For a cut that parts into one `outward` and one `inward` steps from where it was.
double log_split_ratio(int leaves, int prunable, int outward, int inward, int reach) {
  return std::log(leaves / (prunable * (outward + inward + 1.0))) - log_chance(outward, reach) -
         log_chance(inward, reach);
}

}  // namespace

// Parts the cut above a leaf into two, with a new leaf between them.
bool TreeMoves::split_cut(TreeProposal& proposal) {
  const Nodes nodes = tree_->nodes;
  const int leaf = choose_node([&](int i) { return nodes[i].is_leaf(); });
  if (leaf == 0) return false;
  const int prunable = count_prunable(nodes) + (is_prunable(nodes, parent_of(nodes, leaf)) ? 0 : 1);
  proposal.move = Move::grow;
  copy_subtree(parent_of(tree_->nodes, leaf), proposal);
  Tree& branch = proposal.branch;
  const Node rule = branch.nodes[0];
  const bool on_left = leaf == proposal.root + 1;
  const int direction = on_left ? -1 : 1;

  const Cuts cuts = cuts_under(proposal.root, rule.column);
  const int outward = draw_distance(cuts) - 1;
  const int inward = draw_distance(cuts) - 1;
  const int place = tree_prior_->place(rule.column, rule.cut);
  const int outer = place - direction * outward;
  const int inner = place + direction * inward;
  if (outer == inner || !cuts.contains(outer) || !cuts.contains(inner)) return false;

  const std::vector<double>& candidates = tree_prior_->candidates[rule.column];
  branch.nodes[0].cut = candidates[outer];
  branch.nodes.insert(branch.nodes.begin() + (leaf - proposal.root),
                      {Node{.column = rule.column, .cut = candidates[inner]}, Node{}});
  branch.resize_leaves(branch.leaves().size() + 1);
  const auto leaves = branch.leaves();
  const auto middle = on_left ? leaves.begin() + 1 : leaves.end() - 2;
  std::rotate(middle, leaves.end() - 1, leaves.end());
  const LeafParameters& inherited = (middle + direction)->parameters;
  draw_sibling(leaf_prior_, inherited, middle->parameters, *random_);

  proposal.log_ratio =
      log_split_ratio(count_leaves(tree_->nodes), prunable, outward, inward, cuts.reach()) +
      log_sibling_ratio(leaf_prior_, inherited, middle->parameters);
  return true;
}

// Joins the cut of a prunable node with its parent's, somewhere between the two.
bool TreeMoves::merge_cuts(TreeProposal& proposal) {
  const int node = choose_node([&](int i) { return is_prunable(tree_->nodes, i); });
  if (node <= 0) return false;
  const int prunable = count_prunable(tree_->nodes);
  proposal.move = Move::prune;
  const Node rule = tree_->nodes[node];
  if (tree_->nodes[parent_of(tree_->nodes, node)].column != rule.column) return false;
  copy_subtree(parent_of(tree_->nodes, node), proposal);
  Tree& branch = proposal.branch;
  const bool on_left = node == proposal.root + 1;
  const int direction = on_left ? -1 : 1;

  const int outer = tree_prior_->place(rule.column, branch.nodes[0].cut);
  const int gap = direction * (tree_prior_->place(rule.column, rule.cut) - outer);
  const int outward = random_->below(gap + 1);
  const int reach = cuts_under(proposal.root, rule.column).reach();
  const auto leaves = branch.leaves();
  const auto middle = on_left ? leaves.begin() + 1 : leaves.end() - 2;
  proposal.log_ratio =
      -log_split_ratio(count_leaves(tree_->nodes) - 1, prunable, outward, gap - outward, reach) -
      log_sibling_ratio(leaf_prior_, (middle + direction)->parameters, middle->parameters);

  branch.nodes[0].cut = tree_prior_->candidates[rule.column][outer + direction * outward];
  const auto pruned = branch.nodes.begin() + (node - proposal.root);
  branch.nodes.erase(pruned, pruned + 2);
  std::rotate(middle, middle + 1, leaves.end());
  branch.resize_leaves(leaves.size() - 1);
  return true;
}

}  // namespace pytgp
