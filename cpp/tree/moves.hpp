// The reversible-jump moves (paper, section 4.2.2). None of them sees the likelihood.
#pragma once

#include <cstdint>
#include <vector>

#include "leaf/prior.hpp"
#include "tree/prior.hpp"
#include "tree/tree.hpp"

namespace pytgp {

enum class Move : std::uint8_t { grow, prune, change, swap, rotate, parameters };
inline constexpr int kMoveKinds = 6;

// A replacement for the subtree at `root`. Its leaves have parameters, but no data yet.
struct TreeProposal {
  Move move = Move::grow;
  int root = 0;
  Tree branch;
  double log_ratio = 0;  // all of the Metropolis-Hastings ratio but the likelihood
};

class TreeMoves {
 public:
  TreeMoves(const Tree& tree, const TreePrior& tree_prior, LeafPrior leaf_prior, Random& random)
      : tree_(&tree), tree_prior_(&tree_prior), leaf_prior_(leaf_prior), random_(&random) {}

  // False if the move drawn has nothing to act on.
  bool propose(TreeProposal& proposal);

 private:
  // The candidates that leave data of a subtree on both sides.
  struct Cuts {
    int first;
    int count;

    [[nodiscard]] bool contains(int place) const { return place >= first && place < first + count; }
    [[nodiscard]] int reach() const { return 2 + count / 4; }
  };

  bool grow(TreeProposal& proposal);
  bool prune(TreeProposal& proposal);
  bool split_cut(int leaf, int prunable, TreeProposal& proposal);
  bool merge_cuts(int node, int prunable, TreeProposal& proposal);
  bool change(TreeProposal& proposal);
  bool swap_or_rotate(TreeProposal& proposal);

  template <class Test>
  int choose_node(const Test& test);
  void copy_subtree(int root, TreeProposal& proposal) const;
  [[nodiscard]] Cuts cuts_under(int root, int column) const;
  int draw_distance(const Cuts& cuts);
  int draw_rule(int root, Node& rule);
  [[nodiscard]] double log_grow_ratio(int leaves, int cuts, int prunable,
                                      const LeafParameters& heir,
                                      const LeafParameters& sibling) const;

  const Tree* tree_;
  const TreePrior* tree_prior_;
  LeafPrior leaf_prior_;
  Random* random_;
  std::vector<int> eligible_;
};

}  // namespace pytgp
