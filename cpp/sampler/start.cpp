#include "sampler/start.hpp"

#include <algorithm>
#include <stdexcept>
#include <string>

#include "leaf/prior.hpp"
#include "linalg/operations.hpp"
#include "sampler/evaluate.hpp"

namespace pytgp {
namespace {

// Switches to linear the inputs that may not, or had better not, start in the kernel.
void set_switches(const LeafModel& model, const Start& start, Leaf& leaf) {
  LeafParameters& parameters = leaf.parameters;
  const LeafPrior prior{.model = &model, .shared = &start.sample->shared};
  for (int i = 0; i < model.ranges(); ++i) {
    if (prior.linear_probability(parameters.ranges[i]) >= 1) parameters.linear[i] = 1;
  }
  if (is_sparse(model, leaf.region.sites.size(), parameters)) return;
  const int order = matrix_order(model, leaf.region.sites, parameters);
  if (order > model.largest_leaf && model.kind != LeafKind::gp_llm) {
    throw std::invalid_argument("X: a leaf of " + std::to_string(order) +
                                " distinct rows is too large for memory, and the tree did not "
                                "split it; use neighbors=30, btgpllm or btlm");
  }
  // A leaf that linear models left large is nearly linear, and would be a very slow GP to start as.
  const bool stays_linear = start.follows_linear_leaves && order > model.cheap_leaf &&
                            model.kind == LeafKind::gp_llm && model.gamma[1] + model.gamma[2] > 0;
  if (order > model.largest_leaf || stays_linear) {
    std::fill(parameters.linear.begin(), parameters.linear.end(), 1);
  }
}

// Evaluates a leaf, first raising a nugget that is too small for its matrix to factorise.
bool settle(const LeafModel& model, const Start& start, Leaf& leaf) {
  LeafParameters& parameters = leaf.parameters;
  leaf.region.summarise(model);
  set_switches(model, start, leaf);
  while (!evaluate(model, leaf.region, parameters, leaf.statistics)) {
    if (!model.learns_nugget() || parameters.nugget() > 1) return false;
    parameters.nugget_excess = 10 * parameters.nugget();
  }
  return Conditional().update(model, start.sample->shared, leaf, 1) > kImpossible;
}

// The index of the first leaf node that is impossible, or -1.
int fill_leaves(const LeafModel& model, const TreePrior& prior, const Start& start, Tree& tree) {
  Router router;
  router.route_all(tree.nodes, model.data.sites());
  for (int node = 0, index = 0; node < std::ssize(tree.nodes); ++node) {
    if (!tree.nodes[node].is_leaf()) continue;
    const auto sites = router.leaf(index);
    Leaf& leaf = tree.leaves()[index++];
    leaf.region.sites.assign(sites.begin(), sites.end());
    if ((node > 0 && !prior.admits(model.data, sites)) || !settle(model, start, leaf)) return node;
  }
  return -1;
}

void collapse(Tree& tree, int root) {
  Tree stump;
  stump.nodes = {Node{.depth = tree.nodes[root].depth}};
  stump.resize_leaves(1);
  stump.leaves()[0].parameters = tree.leaves_under(root)[0].parameters;
  tree.graft(root, stump);
}

}  // namespace

Tree starting_tree(const LeafModel& model, const TreePrior& prior, const Start& start) {
  const Sample& sample = *start.sample;
  Tree tree;
  tree.nodes = sample.nodes;
  set_depths(tree.nodes);
  tree.resize_leaves(sample.leaves.size());
  for (std::size_t i = 0; i < sample.leaves.size(); ++i)
    tree.leaves()[i].parameters = sample.leaves[i];

  for (int index = 0; index < std::ssize(tree.nodes); ++index) {
    Node& node = tree.nodes[index];
    if (node.is_leaf()) continue;
    const int place = prior.place(node.column, node.cut);
    if (place >= 0 &&
        std::count(prior.split_columns.begin(), prior.split_columns.end(), node.column) > 0) {
      node.cut = prior.candidates[node.column][place];
    } else {
      collapse(tree, index);
    }
  }

  while (true) {
    const int impossible = fill_leaves(model, prior, start, tree);
    if (impossible < 0) return tree;
    if (impossible == 0) {
      throw NotPositiveDefinite(
          "the starting model will not factorise: raise the nugget in gd, or, if the columns of X "
          "are nearly collinear, use bprior=\"b0\" or meanfn=\"constant\"");
    }
    collapse(tree, parent_of(tree.nodes, impossible));
  }
}

}  // namespace pytgp
