#include "adaptive/and_or_graph.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "leaf/products.hpp"

namespace pytgp {
namespace {

constexpr double kNegligible = 37;  // in logs: a share that rounding would lose
constexpr int kDeepest = 64;        // which bounds every recursion
constexpr std::size_t kMostBytes = 32 << 20;

std::uint64_t scramble(std::uint64_t word) {
  word = (word + 1) * 0x9e3779b97f4a7c15;
  word = (word ^ (word >> 29)) * 0xbf58476d1ce4e5b9;
  return word ^ (word >> 32);
}

// A cell's key is the sum of its sites' keys and its depth's. Two cells that shared one by chance
// would spoil a proposal, and not its ratio.
std::uint64_t key_of(std::span<const int> sites) {
  std::uint64_t sum = 0;
  for (const int site : sites) sum += scramble(site);
  return sum;
}

std::uint64_t key_of(int depth) { return scramble(~std::uint64_t{1} - depth); }

double log_density_of(const VariancePrior& prior, double variance) {
  return log_inverse_gamma_density(variance, prior.a / 2, prior.q / 2);
}

double share(double value, double total) {
  return value > total - kNegligible ? std::exp(value - total) : 0;
}

}  // namespace

AndOrGraph::AndOrGraph(const LeafModel& model, const TreePrior& prior, const Shared& shared)
    : model_(&model),
      prior_(&prior),
      shared_(shared),
      marginal_(shared.s2),
      width_(sums_size(model.data)),
      table_(1024, kNone),
      spare_(model.data.sites().size()) {
  std::iota(spare_.begin(), spare_.end(), 0);
  cell_of(key_of(spare_) + key_of(0), 0, spare_);
}

bool AndOrGraph::is_full() const {
  return cells.size() * (sizeof(Cell) + width_ * sizeof(double)) + edges.size() * sizeof(Edge) >
         kMostBytes;
}

std::size_t AndOrGraph::slot_of(std::uint64_t key) const {
  const std::size_t mask = table_.size() - 1;
  std::size_t slot = (key >> 32) & mask;
  while (table_[slot] != kNone && cells[table_[slot]].key != key) slot = (slot + 1) & mask;
  return slot;
}

int AndOrGraph::find(std::span<const Leaf> leaves, int depth) const {
  std::uint64_t key = key_of(depth);
  for (const Leaf& leaf : leaves) key += key_of(leaf.region.sites);
  return table_[slot_of(key)];
}

int AndOrGraph::cell_of(std::uint64_t key, int depth, std::span<const int> sites) {
  const std::size_t slot = slot_of(key);
  if (table_[slot] != kNone) return table_[slot];
  const int cell = table_[slot] = static_cast<int>(cells.size());
  cells.push_back({.key = key, .depth = depth});
  if (2 * cells.size() > table_.size()) {
    table_.assign(4 * table_.size(), kNone);
    for (int each = 0; each <= cell; ++each) table_[slot_of(cells[each].key)] = each;
  }
  sums_.resize(sums_.size() + width_);
  sum_products(model_->data, sites, &sums_[cell * width_]);
  score(cell);
  add_up(cell);
  return cell;
}

// Where tau2 is learnt, one draw at the centre of its proposal stands in for the integral.
void AndOrGraph::score(int index) {
  Cell& cell = cells[index];
  leaf_.region.set_gram(*model_, std::span(sums_).subspan(index * width_, width_));
  leaf_.statistics.gram = leaf_.region.gram;
  cell.rows = leaf_.region.rows;
  cell.as_leaf = prior_->log_stop(cell.depth);
  if (model_->beta.learns_tau2) {
    cell.tau2 = likely_tau2();
    cell.as_leaf +=
        log_density_of(shared_.tau2, cell.tau2) - log_density_of(tau2_proposal(cell), cell.tau2);
  }
  cell.as_leaf += marginal_(fit(cell.tau2));
}

const CollapsedLikelihood& AndOrGraph::fit(double tau2) {
  return conditional_.fit(*model_, shared_, leaf_.region, leaf_.statistics, tau2, 1);
}

// Two steps towards the mode, by turns with beta and sigma2.
double AndOrGraph::likely_tau2() {
  const VariancePrior& prior = shared_.tau2;
  const auto centre = beta_centre(*model_, shared_, leaf_.region);
  const int m = model_->data.coefficients();
  double tau2 = prior.q / prior.a;
  for (int pass = 0; pass < 2; ++pass) {
    const VariancePrior s2 = fit(tau2).posterior(shared_.s2);
    conditional_.mean_beta(beta_);
    for (int j = 0; j < m; ++j) beta_[j] -= centre[j];
    tau2 = (prior.q + shared_.squared_distance(beta_) * s2.a / s2.q) / (prior.a + m);
  }
  return tau2;
}

// Somewhat wider than the conditional given beta.
VariancePrior AndOrGraph::tau2_proposal(const Cell& cell) const {
  const double a = shared_.tau2.a + 0.7 * model_->data.coefficients();
  return {.a = a, .q = a * cell.tau2};
}

int AndOrGraph::edge_of(int cell, Rule rule) const {
  int index = cells[cell].first_edge;
  for (; index != kNone; index = edges[index].next) {
    const Edge& edge = edges[index];
    const int offset = rule.place - edge.rule.place;
    if (edge.rule.column == rule.column && offset >= 0 && offset < edge.width) break;
  }
  return index;
}

AndOrGraph::Split AndOrGraph::split(int cell, std::span<int> sites, Rule rule) {
  const std::vector<int>& places = prior_->site_places[rule.column];
  std::size_t lefts = 0;
  std::size_t rights = 0;
  for (const int site : sites) {  // no branch, as in Router::route
    const std::size_t goes_left = places[site] <= rule.place ? 1 : 0;
    sites[lefts] = spare_[rights] = site;
    lefts += goes_left;
    rights += 1 - goes_left;
  }
  Split result{
      .edge = edge_of(cell, rule), .left = sites.first(lefts), .right = sites.last(rights)};
  std::copy_n(spare_.begin(), rights, result.right.begin());
  work_ += 30 + 1.5 * static_cast<double>(sites.size());
  if (result.edge == kNone) result.edge = add_edge(cell, rule.column, result.left, result.right);
  return result;
}

int AndOrGraph::add_edge(int cell, int column, std::span<const int> left,
                         std::span<const int> right) {
  const int depth = cells[cell].depth;
  if (depth >= kDeepest || is_full()) return kNone;
  if (!prior_->admits(model_->data, left) || !prior_->admits(model_->data, right)) return kNone;
  const std::vector<int>& places = prior_->site_places[column];
  int below = 0;
  int above = std::numeric_limits<int>::max();
  for (const int site : left) below = std::max(below, places[site]);
  for (const int site : right) above = std::min(above, places[site]);
  const std::uint64_t left_key = key_of(left);
  const std::uint64_t right_key = cells[cell].key - key_of(depth) - left_key;
  edges.push_back({.rule = {.column = column, .place = below},
                   .width = above - below,
                   .left = cell_of(left_key + key_of(depth + 1), depth + 1, left),
                   .right = cell_of(right_key + key_of(depth + 1), depth + 1, right),
                   .next = cells[cell].first_edge,
                   .log_prior = prior_->log_split(depth) + prior_->log_rules[column] +
                                std::log(above - below)});
  const auto width = static_cast<double>(width_);
  work_ += (2 + width / 2) * static_cast<double>(left.size() + right.size()) +
           (500 + 20 * width) * (model_->beta.learns_tau2 ? 3 : 1);
  return cells[cell].first_edge = static_cast<int>(edges.size()) - 1;
}

void AndOrGraph::add_up(int index) {
  Cell& cell = cells[index];
  cell.total = cell.as_leaf;
  cell.best_edge = kNone;
  cell.splits = 0;
  for (int e = cell.first_edge; e != kNone; e = edges[e].next) {
    work_ += 15;
    if (!(value(edges[e]) > cell.total)) continue;
    cell.total = value(edges[e]);
    cell.best_edge = e;
    cell.splits = 1 + cells[edges[e].left].splits + cells[edges[e].right].splits;
  }
  if (cell.first_edge == kNone || cell.total == kImpossible) return;
  double sum = share(cell.as_leaf, cell.total);
  for (int e = cell.first_edge; e != kNone; e = edges[e].next) {
    sum += share(value(edges[e]), cell.total);
  }
  cell.total += std::log(sum);
}

void AndOrGraph::revalue(const Shared& shared) {
  shared_ = shared;
  marginal_ = Marginal(shared.s2);
  std::vector<std::vector<int>> by_depth(kDeepest + 1);
  for (int cell = 0; cell < std::ssize(cells); ++cell) {
    if (cell % 64 == 0) Team::checkpoint();
    score(cell);
    by_depth[cells[cell].depth].push_back(cell);
  }
  for (; !by_depth.empty(); by_depth.pop_back()) {
    for (const int cell : by_depth.back()) add_up(cell);
  }
}

void AndOrGraph::draw(int index, const LeafParameters& like, Tree& branch, Random& random) const {
  const Cell& cell = cells[index];
  double left = random.uniform();
  for (int e = cell.first_edge; e != kNone; e = edges[e].next) {
    const Edge& edge = edges[e];
    left -= share(value(edge), cell.total);
    if (left > 0) continue;
    const auto [column, first] = edge.rule;
    const double cut = prior_->candidates[column][first + random.below(edge.width)];
    branch.nodes.push_back({.column = column, .cut = cut});
    draw(edge.left, like, branch, random);
    draw(edge.right, like, branch, random);
    return;
  }
  branch.nodes.emplace_back();
  branch.resize_leaves(branch.leaves().size() + 1);
  LeafParameters& leaf = branch.leaves().back().parameters;
  leaf = like;
  const VariancePrior proposal = tau2_proposal(cell);
  if (model_->beta.learns_tau2) leaf.tau2 = random.inverse_gamma(proposal.a / 2, proposal.q / 2);
}

double AndOrGraph::log_density(int index, Nodes nodes, std::span<const Leaf> leaves) const {
  const Cell& cell = cells[index];
  const Node& node = nodes[0];
  if (node.is_leaf()) {
    const double stop = cell.as_leaf - cell.total;
    if (!model_->beta.learns_tau2) return stop;
    return stop + log_density_of(tau2_proposal(cell), leaves[0].parameters.tau2);
  }
  const int e =
      edge_of(index, {.column = node.column, .place = prior_->place(node.column, node.cut)});
  if (e == kNone) return kImpossible;
  const Edge& edge = edges[e];
  const Nodes left = subtree(nodes, 1);
  const int lefts = count_leaves(left);
  return value(edge) - cell.total - std::log(edge.width) +
         log_density(edge.left, left, leaves.first(lefts)) +
         log_density(edge.right, nodes.subspan(1 + left.size()), leaves.subspan(lefts));
}

}  // namespace pytgp
