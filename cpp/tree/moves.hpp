// The reversible-jump moves (paper, section 4.2.2). They draw their cuts from a scan.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "leaf/prior.hpp"
#include "tree/scan.hpp"
#include "tree/tree.hpp"

namespace pytgp {

enum class Move : std::uint8_t { grow, prune, change, swap, rotate, parameters, regrow };
inline constexpr int kMoveKinds = 7;
// The first kinds, which are the paper's.
inline constexpr std::array kTreeMoveNames{"grow", "prune", "change", "swap", "rotate"};

// A replacement for the subtree at `root`. Its leaves have parameters, but no data yet.
struct TreeProposal {
  Move move = Move::grow;
  int root = 0;
  Tree branch;
  double log_ratio = 0;  // all of the Metropolis-Hastings ratio but the likelihood, and:
  Lattice way_back;      // if it has cuts, the chance that a scan of them draws the present one
};

class TreeMoves {
 public:
  TreeMoves(const Tree& tree, const TreePrior& tree_prior, LeafPrior leaf_prior, Random& random)
      : tree_(&tree),
        tree_prior_(&tree_prior),
        leaf_prior_(leaf_prior),
        random_(&random),
        scan_(*leaf_prior.model, tree_prior) {}

  // False if the move drawn has nothing to act on.
  bool propose(const Scoring& scoring, TreeProposal& proposal);

  // The term that `proposal.log_ratio` lacks. It is costly and at most 0, so it can wait until
  // the rest of the ratio has passed.
  double log_way_back(const TreeProposal& proposal);

  // The leaves keep their sites and their order, so the branch has nodes alone.
  bool propose_rotation(TreeProposal& proposal);

  // One leaf in place of the subtree, if it has a cut and at most so many sites. The ratio is the
  // tree prior's alone.
  bool propose_merger(int root, int most_sites, TreeProposal& proposal) const;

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
  bool split_cut(TreeProposal& proposal);
  bool merge_cuts(TreeProposal& proposal);
  bool change(TreeProposal& proposal);
  bool slide(TreeProposal& proposal);
  bool swap(TreeProposal& proposal);

  // A node that passes the test, chosen uniformly; -1 if there is none.
  template <class Test>
  int choose_node(const Test& test) {
    eligible_.clear();
    for (int i = 0; i < std::ssize(tree_->nodes); ++i) {
      if (test(i)) eligible_.push_back(i);
    }
    return eligible_.empty() ? -1 : eligible_[random_->below(static_cast<int>(eligible_.size()))];
  }

  void copy_subtree(int root, TreeProposal& proposal) const;
  [[nodiscard]] Cuts cuts_under(int root, int column) const;
  int draw_distance(const Cuts& cuts);
  [[nodiscard]] static Lattice spread_over(const Cuts& cuts, int column, int place);
  bool draw_rule(int column, TreeProposal& proposal);
  void give_up_rule(TreeProposal& proposal) const;
  int scan_and_draw(const Lattice& lattice, TreeProposal& proposal);
  int draw_column();
  [[nodiscard]] double log_grow_ratio(int subtrees, int leaves) const;
  void add_prior_ratio(TreeProposal& proposal) const;

  const Tree* tree_;
  const TreePrior* tree_prior_;
  LeafPrior leaf_prior_;
  Random* random_;
  CutScan scan_;
  std::vector<int> eligible_;
};

}  // namespace pytgp
