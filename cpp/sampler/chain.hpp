#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "leaf/hierarchy.hpp"
#include "leaf/steps.hpp"
#include "sampler/screen.hpp"
#include "sampler/start.hpp"
#include "tree/moves.hpp"
#include "tree/sample.hpp"

namespace pytgp {

// What a chain carries from one stretch of rounds to the next, besides its sample.
struct Tuning {
  StepWidths widths;
  std::array<std::int64_t, kMoveKinds> proposed{};
  std::array<std::int64_t, kMoveKinds> accepted{};
};

// One Markov chain over trees and parameters.
class Chain {
 public:
  Chain(const LeafModel& model, const TreePrior& tree_prior, const Start& start, Tuning& tuning,
        Random& random);
  ~Chain() = default;
  Chain(const Chain&) = delete;
  Chain& operator=(const Chain&) = delete;

  // Moves the tree, then every leaf's parameters, then the shared ones.
  void round(double heat, bool tune);

  // With beta and sigma2 integrated out.
  double log_likelihood(double heat);

  Sample sample();

 private:
  // A proposal for one leaf's parameters.
  struct Trial {
    Leaf* leaf = nullptr;
    LeafParameters parameters;
    Evidence evidence;
    Step step;
    bool feasible = false;
  };

  void move_tree(double heat);
  bool route_branch();
  bool fill_branch();
  void move_parameters(double heat, bool tune);
  void draw_beta_and_s2(double heat);
  double log_likelihood(std::span<const Leaf> leaves, double heat);
  bool decide(Move move, double log_ratio);

  const LeafModel* model_;
  const TreePrior* tree_prior_;
  Tuning* tuning_;
  Random* random_;
  Tree tree_;
  Shared shared_;
  LeafPrior leaf_prior_;
  TreeMoves moves_;
  Hierarchy hierarchy_;
  Screen screen_;

  // Scratch, kept so that rounds do not allocate.
  TreeProposal proposal_;
  Router router_;
  std::vector<Sketch> before_;
  std::vector<Sketch> after_;
  Conditional conditional_;
  std::vector<Trial> trials_;
  std::vector<Leaf*> changed_;
};

}  // namespace pytgp
