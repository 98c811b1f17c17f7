#include "sampler/chain.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <utility>

#include "sampler/evaluate.hpp"

namespace pytgp {
namespace {

// These counts must not depend on the state of the chain.

// Moves are cheap on small data, and large data have large trees. A move may visit every site, so
// the logarithm holds a round to n log n.
int tree_moves_per_round(const Data& data) {
  const int sites = data.sites().size();
  return std::clamp(300 / sites, 1, 3) + std::min(sites / 2000, std::ilogb(sites) + 1);
}

int parameter_moves_per_round(const LeafModel& model) {
  return model.kind == LeafKind::linear ? 0 : 1 + model.ranges() / 6;
}

}  // namespace

Chain::Chain(const LeafModel& model, const TreePrior& tree_prior, const Start& start,
             Tuning& tuning, Random& random)
    : model_(&model),
      tree_prior_(&tree_prior),
      tuning_(&tuning),
      random_(&random),
      tree_(starting_tree(model, tree_prior, start)),
      shared_(start.sample->shared),
      leaf_prior_{.model = model_, .shared = &shared_},
      moves_(tree_, tree_prior, leaf_prior_, random),
      hierarchy_(model),
      screen_(model, shared_) {}

void Chain::round(double heat, bool tune) {
  if (tree_prior_->allows_splits()) {
    for (int i = tree_moves_per_round(model_->data); i > 0; --i) move_tree(heat);
  }
  for (int i = parameter_moves_per_round(*model_); i > 0; --i) move_parameters(heat, tune);
  draw_beta_and_s2(heat);
  hierarchy_.update(tree_.leaves(), shared_, *random_);
}

bool Chain::decide(Move move, double log_ratio) {
  const bool accepted = random_->accept(log_ratio);
  ++tuning_->proposed[static_cast<int>(move)];
  if (accepted) ++tuning_->accepted[static_cast<int>(move)];
  return accepted;
}

void Chain::move_tree(double heat) {
  Team::checkpoint();
  if (!moves_.propose(proposal_)) return;
  double log_ratio = proposal_.log_ratio > kImpossible && route_branch()
                         ? proposal_.log_ratio + screen_.log_ratio(before_, after_, heat, *random_)
                         : kImpossible;
  if (log_ratio > kImpossible && fill_branch()) {
    log_ratio = log_ratio + log_likelihood(proposal_.branch.leaves(), heat) -
                log_likelihood(tree_.leaves_under(proposal_.root), heat);
  } else {
    log_ratio = kImpossible;
  }
  if (decide(proposal_.move, log_ratio)) tree_.graft(proposal_.root, proposal_.branch);
}

// Sketches the old leaves and the proposed ones. False if the prior rules one of those out.
bool Chain::route_branch() {
  router_.clear();
  before_.clear();
  for (const Leaf& leaf : tree_.leaves_under(proposal_.root)) {
    router_.add(leaf.region.sites);
    before_.push_back({.sites = leaf.region.sites, .parameters = &leaf.parameters});
  }
  router_.route(proposal_.branch.nodes, model_->data.sites());
  after_.clear();
  for (int i = 0; const Leaf& leaf : proposal_.branch.leaves()) {
    after_.push_back({.sites = router_.leaf(i++), .parameters = &leaf.parameters});
  }
  const bool is_whole_tree = proposal_.root == 0 && after_.size() == 1;
  return is_whole_tree || std::all_of(after_.begin(), after_.end(), [&](const Sketch& leaf) {
           return tree_prior_->admits(model_->data, leaf.sites);
         });
}

// Gives the proposed leaves their data and evidence. False if one will not factorise.
bool Chain::fill_branch() {
  const auto old_leaves = tree_.leaves_under(proposal_.root);
  const auto new_leaves = proposal_.branch.leaves();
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
      leaf.evidence = same->evidence;
    }
  }

  std::atomic<bool> feasible = true;
  share_leaves(
      std::span(changed_),
      [&](const Leaf* leaf) { return matrix_order(*model_, leaf->region.sites, leaf->parameters); },
      [&](Leaf* leaf) {
        leaf->region.summarise(*model_);
        if (!evaluate(*model_, leaf->region, leaf->parameters, leaf->evidence)) feasible = false;
      });
  return feasible;
}

void Chain::move_parameters(double heat, bool tune) {
  const auto leaves = tree_.leaves();
  if (trials_.size() < leaves.size()) trials_.resize(leaves.size());
  const auto trials = std::span(trials_).first(leaves.size());
  for (std::size_t i = 0; i < leaves.size(); ++i) {
    Leaf& leaf = leaves[i];
    Trial& trial = trials[i];
    const int sites = leaf.region.size();
    refresh_idle_ranges(leaf_prior_, leaf.parameters, *random_);
    trial.leaf = &leaf;
    trial.parameters = leaf.parameters;
    trial.step = propose_step(leaf_prior_, tuning_->widths, sites, trial.parameters, *random_);
    const Sketch before{.sites = leaf.region.sites, .parameters = &leaf.parameters};
    const Sketch after{.sites = leaf.region.sites, .parameters = &trial.parameters};
    trial.step.log_ratio += screen_.log_ratio({&before, 1}, {&after, 1}, heat, *random_);
  }

  share_leaves(
      trials,
      [&](const Trial& trial) {
        return matrix_order(*model_, trial.leaf->region.sites, trial.parameters);
      },
      [&](Trial& trial) {
        trial.feasible = trial.step.log_ratio > kImpossible;
        if (same_correlation(trial.parameters, trial.leaf->parameters)) {
          trial.evidence = trial.leaf->evidence;
        } else if (trial.feasible) {
          trial.feasible = evaluate(*model_, trial.leaf->region, trial.parameters, trial.evidence);
        }
      });

  for (Trial& trial : trials) {
    Leaf& leaf = *trial.leaf;
    double log_ratio = kImpossible;
    if (trial.feasible) {
      log_ratio = trial.step.log_ratio - conditional_.update(*model_, shared_, leaf, heat);
      log_ratio += conditional_.update(*model_, shared_, leaf.region, trial.evidence,
                                       leaf.parameters.tau2, heat);
    }
    const bool accepted = decide(Move::parameters, log_ratio);
    if (tune && trial.step.slot >= 0) tuning_->widths.tune(trial.step.slot, accepted);
    if (accepted) {
      std::swap(leaf.parameters, trial.parameters);
      std::swap(leaf.evidence, trial.evidence);
    }
  }
}

void Chain::draw_beta_and_s2(double heat) {
  for (Leaf& leaf : tree_.leaves()) {
    conditional_.update(*model_, shared_, leaf, heat);
    conditional_.draw(leaf.parameters, *random_);
  }
}

double Chain::log_likelihood(std::span<const Leaf> leaves, double heat) {
  double sum = 0;
  for (const Leaf& leaf : leaves) sum += conditional_.update(*model_, shared_, leaf, heat);
  return sum;
}

double Chain::log_likelihood(double heat) { return log_likelihood(tree_.leaves(), heat); }

Sample Chain::sample() {
  // From the true posterior even when tempered, so the importance weight need not cover them.
  draw_beta_and_s2(1);
  Sample sample;
  sample.nodes = tree_.nodes;
  sample.shared = shared_;
  sample.log_posterior =
      log_likelihood(1) + tree_prior_->log_density(tree_.nodes) + hierarchy_.log_prior(shared_);
  for (const Leaf& leaf : tree_.leaves()) {
    sample.leaves.push_back(leaf.parameters);
    sample.log_dets.push_back(leaf.evidence.log_det);
    sample.log_posterior += leaf_prior_.log_density(leaf.parameters);
  }
  // The data say nothing of where a cut lies between two candidates.
  for (Node& node : sample.nodes) {
    if (node.is_leaf()) continue;
    const double next =
        tree_prior_->candidates[node.column][tree_prior_->place(node.column, node.cut) + 1];
    const double spread = node.cut + random_->uniform() * (next - node.cut);
    if (spread < next) node.cut = spread;
  }
  return sample;
}

}  // namespace pytgp
