#include "tree/moves.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <numeric>
#include <utility>

#include "leaf/sibling.hpp"

namespace pytgp {
namespace {

constexpr double kGrowShare = 0.25;  // and as much for prune; swap has what is left
constexpr double kChangeShare = 0.12;
constexpr double kSlideShare = 0.28;
constexpr double kShiftShare = 0.15;  // of grows and prunes, those that also shift a cut
constexpr double kAboveShare = 0.25;  // of the others, those above a subtree that is no leaf
constexpr int kSlideCuts = 8;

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

bool TreeMoves::propose(const Scoring& scoring, TreeProposal& proposal) {
  scan_.use(scoring);
  proposal.log_ratio = 0;
  proposal.way_back = {};
  const double u = random_->uniform();
  const bool shifts = random_->chance(kShiftShare);
  const bool made = u < kGrowShare       ? (shifts ? split_cut(proposal) : grow(proposal))
                    : u < 2 * kGrowShare ? (shifts ? merge_cuts(proposal) : prune(proposal))
                    : u < 2 * kGrowShare + kChangeShare               ? change(proposal)
                    : u < 2 * kGrowShare + kChangeShare + kSlideShare ? slide(proposal)
                                                                      : swap(proposal);
  if (made) add_prior_ratio(proposal);
  return made;
}

void TreeMoves::add_prior_ratio(TreeProposal& proposal) const {
  std::vector<Node>& nodes = proposal.branch.nodes;
  nodes[0].depth = tree_->nodes[proposal.root].depth;
  set_depths(nodes);
  proposal.log_ratio += tree_prior_->log_density(nodes) -
                        tree_prior_->log_density(subtree(tree_->nodes, proposal.root));
}

double TreeMoves::log_way_back(const TreeProposal& proposal) {
  const Lattice& lattice = proposal.way_back;
  if (lattice.count == 0) return 0;
  const Nodes nodes = subtree(tree_->nodes, proposal.root);
  const auto leaves = tree_->leaves_under(proposal.root);
  scan_.weigh(lattice, nodes, leaves, leaves);
  return scan_.log_chance(lattice.index(tree_prior_->place(lattice.column, nodes[0].cut)));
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
  int low = std::numeric_limits<int>::max();
  int high = 0;
  for (const Leaf& leaf : tree_->leaves_under(root)) {
    const auto [first, last] = tree_prior_->places_of(column, leaf.region.sites);
    low = std::min(low, first);
    high = std::max(high, last);
  }
  return {.first = low, .count = high - low};
}

// From 1 to below the reach, uniform on the log scale: as likely a few candidates as a few hundred.
int TreeMoves::draw_distance(const Cuts& cuts) {
  return std::min(static_cast<int>(std::pow(cuts.reach(), random_->uniform())), cuts.reach() - 1);
}

int TreeMoves::draw_column() {
  const std::vector<int>& columns = tree_prior_->split_columns;
  return columns[random_->below(static_cast<int>(columns.size()))];
}

// The cuts fall into `stride` lattices, each spread over them all. This is the one with `place`.
Lattice TreeMoves::spread_over(const Cuts& cuts, int column, int place) {
  const int stride = (cuts.count - 1) / Lattice::kMostCuts + 1;
  const int offset = (place - cuts.first) % stride;
  return {.column = column,
          .first = cuts.first + offset,
          .stride = stride,
          .count = (cuts.count - offset - 1) / stride + 1};
}

// Gives the branch's first node a cut of the lattice, and returns which.
int TreeMoves::scan_and_draw(const Lattice& lattice, TreeProposal& proposal) {
  Tree& branch = proposal.branch;
  scan_.weigh(lattice, branch.nodes, branch.leaves(), tree_->leaves_under(proposal.root));
  const int index = scan_.draw(*random_);
  branch.nodes[0].column = lattice.column;
  branch.nodes[0].cut = tree_prior_->candidates[lattice.column][lattice.place(index)];
  proposal.log_ratio -= scan_.log_chance(index);
  return index;
}

// Gives the branch's first node any cut of this column. False if there is none.
bool TreeMoves::draw_rule(int column, TreeProposal& proposal) {
  const Cuts cuts = cuts_under(proposal.root, column);
  if (cuts.count == 0) return false;
  const int stride = spread_over(cuts, column, cuts.first).stride;
  proposal.log_ratio += std::log(stride);
  scan_and_draw(spread_over(cuts, column, cuts.first + random_->below(stride)), proposal);
  return true;
}

// For a move whose reverse would come by the present rule through `draw_rule`.
void TreeMoves::give_up_rule(TreeProposal& proposal) const {
  const Node& rule = tree_->nodes[proposal.root];
  proposal.way_back = spread_over(cuts_under(proposal.root, rule.column), rule.column,
                                  tree_prior_->place(rule.column, rule.cut));
  proposal.log_ratio -= std::log(proposal.way_back.stride);
}

// For a grow that chose among so many subtrees, and whose reverse chooses among so many leaves.
double TreeMoves::log_grow_ratio(int subtrees, int leaves) const {
  const auto columns = static_cast<double>(tree_prior_->split_columns.size());
  return std::log(2 * subtrees * columns / leaves);
}

// Puts a new node above a subtree, with a new leaf as its other child. Mostly the subtree is a
// leaf, which is the paper's move; otherwise the new leaf takes a slab from several.
bool TreeMoves::grow(TreeProposal& proposal) {
  const bool above_split = random_->chance(kAboveShare);
  const int root = choose_node([&](int i) { return tree_->nodes[i].is_leaf() != above_split; });
  if (root < 0) return false;
  proposal.move = Move::grow;
  copy_subtree(root, proposal);
  Tree& branch = proposal.branch;
  const int column = draw_column();
  const bool on_left = random_->chance(0.5);
  branch.nodes.insert(on_left ? branch.nodes.begin() : branch.nodes.end(), Node{});
  branch.nodes.insert(branch.nodes.begin(), Node{.column = column});
  branch.resize_leaves(branch.leaves().size() + 1);
  const auto leaves = branch.leaves();
  if (on_left) std::rotate(leaves.begin(), leaves.end() - 1, leaves.end());
  LeafParameters& sibling = (on_left ? leaves.front() : leaves.back()).parameters;
  const LeafParameters& inherited = leaves[on_left ? 1 : leaves.size() - 2].parameters;
  draw_sibling(leaf_prior_, inherited, sibling, *random_);

  // The leaves that the reverse move could choose: those with a leaf beside them, or the others.
  const Nodes nodes = tree_->nodes;
  const bool was_paired = root > 0 && is_prunable(nodes, parent_of(nodes, root));
  const int paired = 2 * (count_prunable(nodes) + (above_split || was_paired ? 0 : 1));
  const int choices = above_split ? count_leaves(nodes) + 1 - paired : paired;
  proposal.log_ratio = log_grow_ratio(static_cast<int>(eligible_.size()), choices) +
                       log_sibling_ratio(leaf_prior_, inherited, sibling);
  return draw_rule(column, proposal);
}

// Takes out a leaf and its parent. The other child inherits its sites.
bool TreeMoves::prune(TreeProposal& proposal) {
  const Nodes nodes = tree_->nodes;
  const bool above_split = random_->chance(kAboveShare);
  const int leaf = choose_node([&](int i) {
    return i > 0 && nodes[i].is_leaf() && is_prunable(nodes, parent_of(nodes, i)) != above_split;
  });
  if (leaf < 0) return false;
  proposal.move = Move::prune;
  copy_subtree(parent_of(nodes, leaf), proposal);
  Tree& branch = proposal.branch;
  const bool on_left = leaf == proposal.root + 1;
  const auto leaves = branch.leaves();
  const LeafParameters& sibling = (on_left ? leaves.front() : leaves.back()).parameters;
  const LeafParameters& inherited = leaves[on_left ? 1 : leaves.size() - 2].parameters;
  const int subtrees = count_leaves(nodes) - (above_split ? 2 : 1);
  proposal.log_ratio = -log_grow_ratio(subtrees, static_cast<int>(eligible_.size())) -
                       log_sibling_ratio(leaf_prior_, inherited, sibling);
  give_up_rule(proposal);

  branch.nodes.erase(branch.nodes.begin() + (leaf - proposal.root));
  branch.nodes.erase(branch.nodes.begin());
  if (on_left) std::rotate(leaves.begin(), leaves.begin() + 1, leaves.end());
  branch.resize_leaves(leaves.size() - 1);
  return true;
}

bool TreeMoves::change(TreeProposal& proposal) {
  const int root = choose_node([&](int i) { return !tree_->nodes[i].is_leaf(); });
  if (root < 0) return false;
  proposal.move = Move::change;
  copy_subtree(root, proposal);
  give_up_rule(proposal);
  return draw_rule(draw_column(), proposal);
}

// Draws from a few cuts around the present one, at a spacing that is itself drawn.
bool TreeMoves::slide(TreeProposal& proposal) {
  const int root = choose_node([&](int i) { return !tree_->nodes[i].is_leaf(); });
  if (root < 0) return false;
  proposal.move = Move::change;
  copy_subtree(root, proposal);
  const Node rule = tree_->nodes[root];
  const Cuts cuts = cuts_under(root, rule.column);
  const int place = tree_prior_->place(rule.column, rule.cut);
  const int stride =
      static_cast<int>(std::pow(2 + cuts.count / (2 * kSlideCuts), random_->uniform()));
  const int wanted_below = random_->below(kSlideCuts);
  const int below = std::min(wanted_below, (place - cuts.first) / stride);
  const int above =
      std::min(kSlideCuts - 1 - wanted_below, (cuts.first + cuts.count - 1 - place) / stride);
  const Lattice lattice{.column = rule.column,
                        .first = place - below * stride,
                        .stride = stride,
                        .count = below + 1 + above};
  if (scan_and_draw(lattice, proposal) == below) return false;
  proposal.log_ratio += scan_.log_chance(below);
  return true;
}

// A swap or a rotation is undone by choosing the same pair again, so only the tree prior enters.
bool TreeMoves::swap(TreeProposal& proposal) {
  const int chosen = choose_node([&](int i) { return i > 0 && !tree_->nodes[i].is_leaf(); });
  if (chosen < 0) return false;
  copy_subtree(parent_of(tree_->nodes, chosen), proposal);
  std::vector<Node>& nodes = proposal.branch.nodes;
  const int child = chosen - proposal.root;

  proposal.move = Move::swap;
  if (nodes[0].column == nodes[child].column) return false;
  if (nodes[1].same_rule(nodes[right_child(nodes, 0)])) {
    swap_with_both(proposal.branch);
  } else {
    std::swap(nodes[0], nodes[child]);
  }
  return true;
}

bool TreeMoves::propose_rotation(TreeProposal& proposal) {
  const int chosen = choose_node([&](int i) { return i > 0 && !tree_->nodes[i].is_leaf(); });
  if (chosen < 0) return false;
  proposal.root = parent_of(tree_->nodes, chosen);
  if (tree_->nodes[proposal.root].column != tree_->nodes[chosen].column) return false;
  const Nodes nodes = subtree(tree_->nodes, proposal.root);
  proposal.move = Move::rotate;
  proposal.log_ratio = 0;
  proposal.branch.nodes.assign(nodes.begin(), nodes.end());
  rotate(proposal.branch.nodes, chosen - proposal.root);
  add_prior_ratio(proposal);
  return true;
}

bool TreeMoves::propose_merger(int root, int most_sites, TreeProposal& proposal) const {
  const auto leaves = tree_->leaves_under(root);
  const auto size = [](const Leaf& leaf) { return leaf.region.size(); };
  const int sites = std::transform_reduce(leaves.begin(), leaves.end(), 0, std::plus{}, size);
  if (leaves.size() == 1 || sites > most_sites) return false;
  proposal.root = root;
  proposal.log_ratio = 0;
  proposal.branch.nodes.assign(1, Node{});
  proposal.branch.resize_leaves(1);
  proposal.branch.leaves()[0].parameters = std::ranges::max_element(leaves, {}, size)->parameters;
  add_prior_ratio(proposal);
  return true;
}

}  // namespace pytgp
