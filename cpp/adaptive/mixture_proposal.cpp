#include "adaptive/mixture_proposal.hpp"

#include <algorithm>
#include <cmath>

namespace pytgp {
namespace {

constexpr std::size_t kMostComponents = 32;
constexpr std::size_t kMostLeaves = 6;  // with more, hardly any draw is accepted
constexpr double kGoodAcceptance = 0.1;
constexpr double kLeastTries = 0.05;

// The density of a positive value whose log has this distribution.
double log_density_of(const RunningLogistic& fitted, double value) {
  return fitted.log_density(std::log(value)) - std::log(value);
}

}  // namespace

MixtureProposal::Component* MixtureProposal::find(Nodes nodes) {
  const auto same_column = [](const Node& a, const Node& b) { return a.column == b.column; };
  for (Component& component : components_) {
    if (std::ranges::equal(component.shape, nodes, same_column)) return &component;
  }
  return nullptr;
}

// A full mixture gives up its least visited component.
MixtureProposal::Component& MixtureProposal::add_component(const Tree& tree) {
  Component& component = components_.size() < kMostComponents
                             ? components_.emplace_back()
                             : *std::ranges::min_element(components_, {}, &Component::visits);
  component = {};
  component.shape = tree.nodes;
  for (const Node& node : tree.nodes) {
    const std::size_t cuts = node.is_leaf() ? 0 : tree_prior_->candidates[node.column].size();
    component.places.emplace_back(0.15, static_cast<double>(cuts) / 50);  // in candidates
  }
  component.leaves.resize(tree.leaves().size());
  for (LeafDistribution& fitted : component.leaves) {
    fitted.ranges.resize(leaf_prior_.model->ranges());
    fitted.noise_shape.resize(leaf_prior_.model->noise_terms());
  }
  return component;
}

void MixtureProposal::record(const Tree& tree) {
  if (tree.leaves().size() > kMostLeaves) return;
  Component* const known = find(tree.nodes);
  Component& component = known == nullptr ? add_component(tree) : *known;
  ++component.visits;
  for (std::size_t i = 0; i < tree.nodes.size(); ++i) {
    const Node& node = tree.nodes[i];
    if (!node.is_leaf()) component.places[i].add(tree_prior_->place(node.column, node.cut));
  }
  for (std::size_t i = 0; i < component.leaves.size(); ++i) {
    const LeafParameters& leaf = tree.leaves()[i].parameters;
    LeafDistribution& fitted = component.leaves[i];
    if (leaf_prior_.model->learns_nugget()) fitted.log_nugget.add(std::log(leaf.nugget_excess));
    fitted.log_tau2.add(std::log(leaf.tau2));
    for (std::size_t j = 0; j < fitted.noise_shape.size(); ++j) {
      fitted.noise_shape[j].zero.add(leaf.noise_shape[j] == 0);
      if (leaf.noise_shape[j] != 0) fitted.noise_shape[j].value.add(leaf.noise_shape[j]);
    }
    for (std::size_t j = 0; j < fitted.ranges.size(); ++j) {
      fitted.ranges[j].linear.add(leaf.linear[j] != 0);
      if (leaf.linear[j] != 0) continue;
      fitted.ranges[j].negative.add(leaf.ranges[j] < 0);
      fitted.ranges[j].log_size.add(std::log(std::abs(leaf.ranges[j])));
    }
  }
}

const MixtureProposal::Component& MixtureProposal::draw_component() const {
  double left = 0;
  for (const Component& component : components_) left += component.weight();
  left *= random_->uniform();
  for (const Component& component : components_) {
    left -= component.weight();
    if (left < 0) return component;
  }
  return components_.back();
}

// A proposal costs a factorisation of every leaf, so it is seldom tried where it seldom succeeds.
bool MixtureProposal::is_worth_trying() const {
  return random_->chance(std::max(successes_.chance() / kGoodAcceptance, kLeastTries));
}

bool MixtureProposal::propose(const Tree& tree, TreeProposal& proposal) {
  const Component* const here = find(tree.nodes);
  if (here == nullptr || !is_worth_trying()) return false;
  const Component& there = draw_component();
  if (!draw(there, tree.leaves()[0].parameters, proposal.branch)) return false;
  proposal.move = Move::regrow;
  proposal.root = 0;
  proposal.way_back = {};
  proposal.log_ratio =
      log_prior_over_proposal(there, proposal.branch) - log_prior_over_proposal(*here, tree);
  return true;
}

// False if a cut falls outside the candidates. `like` has the parameters that are fixed.
bool MixtureProposal::draw(const Component& component, const LeafParameters& like, Tree& tree) {
  tree.nodes = component.shape;
  for (std::size_t i = 0; i < tree.nodes.size(); ++i) {
    Node& node = tree.nodes[i];
    if (node.is_leaf()) continue;
    const std::vector<double>& cuts = tree_prior_->candidates[node.column];
    const double place = std::round(component.places[i].draw(*random_));
    if (!(place >= 0 && place < static_cast<double>(cuts.size()))) return false;
    node.cut = cuts[static_cast<std::size_t>(place)];
  }
  tree.resize_leaves(component.leaves.size());
  for (std::size_t i = 0; i < component.leaves.size(); ++i) {
    draw_leaf(component.leaves[i], tree.leaves()[i].parameters = like);
  }
  return true;
}

void MixtureProposal::draw_leaf(const LeafDistribution& fitted, LeafParameters& leaf) {
  const LeafModel& model = *leaf_prior_.model;
  if (model.learns_nugget()) leaf.nugget_excess = std::exp(fitted.log_nugget.draw(*random_));
  if (model.beta.learns_tau2) leaf.tau2 = std::exp(fitted.log_tau2.draw(*random_));
  for (std::size_t j = 0; const ShapeDistribution& term : fitted.noise_shape) {
    leaf.noise_shape[j++] = term.zero.draw(*random_) ? 0 : term.value.draw(*random_);
  }
  for (int j = 0; j < model.ranges(); ++j) {
    const RangeDistribution& range = fitted.ranges[j];
    const bool linear = model.kind == LeafKind::gp_llm && range.linear.draw(*random_);
    leaf.linear[j] = linear ? 1 : 0;
    leaf.ranges[j] =
        linear ? leaf_prior_.draw_range(j, *random_) : std::exp(range.log_size.draw(*random_));
    if (!linear && model.has_signs() && range.negative.draw(*random_)) leaf.ranges[j] *= -1;
  }
}

double MixtureProposal::log_leaf_density(const LeafDistribution& fitted,
                                         const LeafParameters& leaf) const {
  const LeafModel& model = *leaf_prior_.model;
  double sum = 0;
  if (model.learns_nugget()) sum += log_density_of(fitted.log_nugget, leaf.nugget_excess);
  if (model.beta.learns_tau2) sum += log_density_of(fitted.log_tau2, leaf.tau2);
  for (std::size_t j = 0; const ShapeDistribution& term : fitted.noise_shape) {
    const double value = leaf.noise_shape[j++];
    sum += term.zero.log_mass(value == 0) + (value == 0 ? 0 : term.value.log_density(value));
  }
  for (int j = 0; j < model.ranges(); ++j) {
    const RangeDistribution& range = fitted.ranges[j];
    const bool linear = leaf.linear[j] != 0;
    if (model.kind == LeafKind::gp_llm) sum += range.linear.log_mass(linear);
    sum += linear ? leaf_prior_.log_range(j, leaf.ranges[j])
                  : log_density_of(range.log_size, std::abs(leaf.ranges[j]));
    if (!linear && model.has_signs()) sum += range.negative.log_mass(leaf.ranges[j] < 0);
  }
  return sum;
}

double MixtureProposal::log_prior_over_proposal(const Component& component,
                                                const Tree& tree) const {
  double sum = tree_prior_->log_density(tree.nodes) - std::log(component.weight());
  for (std::size_t i = 0; i < tree.nodes.size(); ++i) {
    const Node& node = tree.nodes[i];
    if (!node.is_leaf())
      sum -= component.places[i].log_mass(tree_prior_->place(node.column, node.cut));
  }
  for (std::size_t i = 0; i < component.leaves.size(); ++i) {
    const LeafParameters& leaf = tree.leaves()[i].parameters;
    sum += leaf_prior_.log_density(leaf) - log_leaf_density(component.leaves[i], leaf);
  }
  return sum;
}

}  // namespace pytgp
