#include "sampler/branch.hpp"

#include <algorithm>
#include <atomic>

#include "sampler/evaluate.hpp"

namespace pytgp {

bool BranchFiller::fill(TreeProposal& proposal, const Scoring& scoring, Random& random) {
  if (!(proposal.log_ratio > kImpossible) || !route(proposal)) return false;
  proposal.log_ratio += screen_->log_ratio(before_, after_, scoring, random);
  return proposal.log_ratio > kImpossible && evaluate_leaves(proposal);
}

// Sketches the old leaves and the proposed ones. False if the prior rules one of those out.
bool BranchFiller::route(const TreeProposal& proposal) {
  router_.clear();
  before_.clear();
  for (const Leaf& leaf : tree_->leaves_under(proposal.root)) {
    router_.add(leaf.region.sites);
    before_.push_back({.sites = leaf.region.sites, .parameters = &leaf.parameters});
  }
  router_.route(proposal.branch.nodes, model_->data.sites());
  after_.clear();
  for (int i = 0; const Leaf& leaf : proposal.branch.leaves()) {
    after_.push_back({.sites = router_.leaf(i++), .parameters = &leaf.parameters});
  }
  const bool is_whole_tree = proposal.root == 0 && after_.size() == 1;
  return is_whole_tree || std::all_of(after_.begin(), after_.end(), [&](const Sketch& leaf) {
           return prior_->admits(model_->data, leaf.sites);
         });
}

// A leaf that the move leaves as it was keeps its statistics.
bool BranchFiller::evaluate_leaves(TreeProposal& proposal) {
  const auto old_leaves = tree_->leaves_under(proposal.root);
  const auto new_leaves = proposal.branch.leaves();
  changed_.clear();
  for (int i = 0; i < std::ssize(new_leaves); ++i) {
    Leaf& leaf = new_leaves[i];
    leaf.region.sites.assign(router_.leaf(i).begin(), router_.leaf(i).end());
    const auto same = std::find_if(old_leaves.begin(), old_leaves.end(), [&](const Leaf& old) {
      return old.region.sites == leaf.region.sites &&
             same_correlation(old.parameters, leaf.parameters);
    });
    if (same == old_leaves.end()) {
      changed_.push_back(&leaf);
    } else {
      leaf.region = same->region;
      leaf.statistics = same->statistics;
    }
  }

  std::atomic<bool> feasible = true;
  share_leaves(
      *model_, std::span(changed_),
      [&](const Leaf* leaf) { return matrix_order(*model_, leaf->region.sites, leaf->parameters); },
      [&](Leaf* leaf) {
        leaf->region.summarise(*model_);
        if (!evaluate(*model_, leaf->region, leaf->parameters, leaf->statistics)) feasible = false;
      });
  return feasible;
}

}  // namespace pytgp
