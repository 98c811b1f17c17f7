// Gives the leaves of a proposed subtree their data, at as little cost as will do.
#pragma once

#include <vector>

#include "sampler/screen.hpp"
#include "tree/moves.hpp"

namespace pytgp {

class BranchFiller {
 public:
  BranchFiller(const LeafModel& model, const TreePrior& prior, const Tree& tree, Screen& screen)
      : model_(&model), prior_(&prior), tree_(&tree), screen_(&screen) {}

  // Adds the screen's term to the proposal's ratio. False if the proposal is refused already: by
  // the prior, by the screen, or by a matrix that will not factorise.
  bool fill(TreeProposal& proposal, const Scoring& scoring, Random& random);

 private:
  bool route(const TreeProposal& proposal);
  bool evaluate_leaves(TreeProposal& proposal);

  const LeafModel* model_;
  const TreePrior* prior_;
  const Tree* tree_;
  Screen* screen_;
  Router router_;
  std::vector<Sketch> before_;
  std::vector<Sketch> after_;
  std::vector<Leaf*> changed_;
};

}  // namespace pytgp
