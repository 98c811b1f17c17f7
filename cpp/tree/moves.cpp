#include "tree/moves.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "leaf/sibling.hpp"

namespace pytgp {
namespace {

constexpr double kGrowShare = 0.25;  // and as many prunes, so that the two cancel in their ratios
constexpr double kShiftShare = 0.2;  // of each, which also shift the cut above
constexpr double kChangeShare = 0.35;
constexpr double kNewRuleShare = 0.15;  // of the changes; the others slide a cut

bool is_prunable(Nodes nodes, int index) {
  return !nodes[index].is_leaf() && nodes[index + 1].is_leaf() && nodes[index + 2].is_leaf();
}

int count_prunable(Nodes nodes) {
  int count = 0;
  for (int i = 0; i < std::ssize(nodes); ++i) count += is_prunable(nodes, i) ? 1 : 0;
  return count;
}

// P(C(a, b), c) <-> C(a, P(b, c)), where P is the first node and C is at `child`.
void rotate(std::vector<Node>& nodes, int child) {
  const auto start = nodes.begin();
  if (child == 1) {
    std::rotate(start, start + 1, start + right_child(nodes, child));
  } else {
    std::rotate(start, start + child, start + child + 1);
  }
}

// P(C(a, b), C(c, d)) <-> C(P(a, c), P(b, d)). The regions stay as they are.
void swap_with_both(Tree& branch) {
  std::vector<Node>& nodes = branch.nodes;
  const int b = right_child(nodes, 1);
  const int right = right_child(nodes, 0);
  const int d = right_child(nodes, right);
  const auto leaf = [&](int node) { return branch.leaves().begin() + leaves_before(nodes, node); };
  std::rotate(leaf(b), leaf(right), leaf(d));

  std::swap(nodes[0], nodes[1]);
  nodes[right] = nodes[1];
  const auto start = nodes.begin();
  std::rotate(start + right, start + right + 1, start + d);  // b, c, P
  std::rotate(start + b, start + right, start + d);          // c, P, b
}

}  // namespace

bool TreeMoves::propose(TreeProposal& proposal) {
  const double u = random_->uniform();
  proposal.log_ratio = 0;
  const bool made = u < kGrowShare                      ? grow(proposal)
                    : u < 2 * kGrowShare                ? prune(proposal)
                    : u < 2 * kGrowShare + kChangeShare ? change(proposal)
                                                        : swap_or_rotate(proposal);
  if (!made) return false;
  std::vector<Node>& nodes = proposal.branch.nodes;
  nodes[0].depth = tree_->nodes[proposal.root].depth;
  set_depths(nodes);
  proposal.log_ratio += tree_prior_->log_density(nodes) -
                        tree_prior_->log_density(subtree(tree_->nodes, proposal.root));
  return true;
}

// A node that passes the test, chosen uniformly; -1 if there is none.
template <class Test>
int TreeMoves::choose_node(const Test& test) {
  eligible_.clear();
  for (int i = 0; i < std::ssize(tree_->nodes); ++i) {
    if (test(i)) eligible_.push_back(i);
  }
  return eligible_.empty() ? -1 : eligible_[random_->below(static_cast<int>(eligible_.size()))];
}

void TreeMoves::copy_subtree(int root, TreeProposal& proposal) const {
  const Nodes nodes = subtree(tree_->nodes, root);
  const auto leaves = tree_->leaves_under(root);
  proposal.root = root;
  proposal.branch.nodes.assign(nodes.begin(), nodes.end());
  proposal.branch.resize_leaves(leaves.size());
  for (std::size_t i = 0; i < leaves.size(); ++i) {
    proposal.branch.leaves()[i].parameters = leaves[i].parameters;
  }
}

TreeMoves::Cuts TreeMoves::cuts_under(int root, int column) const {
  const InputRows inputs = leaf_prior_.model->data.sites();
  double low = std::numeric_limits<double>::infinity();
  double high = -low;
  for (const Leaf& leaf : tree_->leaves_under(root)) {
    for (const int site : leaf.region.sites) {
      low = std::min(low, inputs(site, column));
      high = std::max(high, inputs(site, column));
    }
  }
  const int first = tree_prior_->place(column, low);
  return {.first = first, .count = tree_prior_->place(column, high) - first};
}

// From 1 to below the reach, uniform on the log scale: as likely a few candidates as a few hundred.
int TreeMoves::draw_distance(const Cuts& cuts) {
  return std::min(static_cast<int>(std::pow(cuts.reach(), random_->uniform())), cuts.reach() - 1);
}

// Draws a column, then a cut. Returns how many cuts there were to choose from.
int TreeMoves::draw_rule(int root, Node& rule) {
  const std::vector<int>& columns = tree_prior_->split_columns;
  rule.column = columns[random_->below(static_cast<int>(columns.size()))];
  const Cuts cuts = cuts_under(root, rule.column);
  if (cuts.count > 0) {
    rule.cut = tree_prior_->candidates[rule.column][cuts.first + random_->below(cuts.count)];
  }
  return cuts.count;
}

// Eq. 10, less the tree prior. `leaves` is counted before the grow and `prunable` after it.
double TreeMoves::log_grow_ratio(int leaves, int cuts, int prunable, const LeafParameters& heir,
                                 const LeafParameters& sibling) const {
  const auto columns = static_cast<double>(tree_prior_->split_columns.size());
  return std::log(leaves * columns * cuts / prunable) +
         log_sibling_ratio(leaf_prior_, heir, sibling);
}

bool TreeMoves::grow(TreeProposal& proposal) {
  const Nodes nodes = tree_->nodes;
  const int root = choose_node([&](int i) { return nodes[i].is_leaf(); });
  const bool displaces_parent = root > 0 && is_prunable(nodes, parent_of(nodes, root));
  const int prunable = count_prunable(nodes) + (displaces_parent ? 0 : 1);
  proposal.move = Move::grow;
  if (random_->chance(kShiftShare)) return split_cut(root, prunable, proposal);

  Node rule;
  const int cuts = draw_rule(root, rule);
  if (cuts == 0) return false;

  proposal.root = root;
  proposal.branch.nodes.assign({rule, Node{}, Node{}});
  proposal.branch.resize_leaves(2);
  const int side = random_->below(2);
  LeafParameters& heir = proposal.branch.leaves()[side].parameters;
  LeafParameters& sibling = proposal.branch.leaves()[1 - side].parameters;
  heir = tree_->leaves_under(root)[0].parameters;
  draw_sibling(leaf_prior_, heir, sibling, *random_);

  proposal.log_ratio = log_grow_ratio(count_leaves(nodes), cuts, prunable, heir, sibling);
  return true;
}

bool TreeMoves::prune(TreeProposal& proposal) {
  const Nodes nodes = tree_->nodes;
  const int root = choose_node([&](int i) { return is_prunable(nodes, i); });
  if (root < 0) return false;
  proposal.move = Move::prune;
  if (random_->chance(kShiftShare)) return merge_cuts(root, count_prunable(nodes), proposal);

  const int side = random_->below(2);
  const LeafParameters& heir = tree_->leaves_under(root)[side].parameters;
  const LeafParameters& sibling = tree_->leaves_under(root)[1 - side].parameters;
  proposal.root = root;
  proposal.branch.nodes.assign(1, Node{});
  proposal.branch.resize_leaves(1);
  proposal.branch.leaves()[0].parameters = heir;

  const int cuts = cuts_under(root, nodes[root].column).count;
  proposal.log_ratio =
      -log_grow_ratio(count_leaves(nodes) - 1, cuts, count_prunable(nodes), heir, sibling);
  return true;
}

bool TreeMoves::change(TreeProposal& proposal) {
  const int root = choose_node([&](int i) { return !tree_->nodes[i].is_leaf(); });
  if (root < 0) return false;
  proposal.move = Move::change;
  copy_subtree(root, proposal);
  Node& rule = proposal.branch.nodes[0];
  const Cuts cuts = cuts_under(root, rule.column);

  if (random_->chance(kNewRuleShare)) {
    const int new_cuts = draw_rule(root, rule);
    proposal.log_ratio = std::log(static_cast<double>(new_cuts) / cuts.count);
    return new_cuts > 0;
  }

  const int distance = draw_distance(cuts);  // a symmetric slide
  const int place =
      tree_prior_->place(rule.column, rule.cut) + (random_->chance(0.5) ? distance : -distance);
  if (!cuts.contains(place)) return false;
  rule.cut = tree_prior_->candidates[rule.column][place];
  return true;
}

// Each of these is undone by choosing the same pair again, so only the tree prior enters.
bool TreeMoves::swap_or_rotate(TreeProposal& proposal) {
  const int chosen = choose_node([&](int i) { return i > 0 && !tree_->nodes[i].is_leaf(); });
  if (chosen < 0) return false;
  copy_subtree(parent_of(tree_->nodes, chosen), proposal);
  std::vector<Node>& nodes = proposal.branch.nodes;
  const int child = chosen - proposal.root;

  proposal.move = nodes[0].column == nodes[child].column ? Move::rotate : Move::swap;
  if (proposal.move == Move::rotate) {
    rotate(nodes, child);
  } else if (nodes[1].same_rule(nodes[right_child(nodes, 0)])) {
    swap_with_both(proposal.branch);
  } else {
    std::swap(nodes[0], nodes[child]);
  }
  return true;
}

}  // namespace pytgp
