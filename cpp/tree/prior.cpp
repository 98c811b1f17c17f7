#include "tree/prior.hpp"

#include <algorithm>
#include <cmath>

namespace pytgp {
namespace {

template <class Value>
bool varies(std::span<const int> sites, const Value& value) {
  return std::any_of(sites.begin(), sites.end(),
                     [&](int site) { return value(site) != value(sites[0]); });
}

bool has_enough_distinct_rows(const Data& data, std::span<const int> sites) {
  thread_local std::vector<int> seen;
  seen.clear();
  for (const int site : sites) {
    const int group = data.base_group[site];
    if (std::find(seen.begin(), seen.end(), group) == seen.end()) seen.push_back(group);
    if (std::ssize(seen) > data.base_columns) return true;
  }
  return false;
}

}  // namespace

double TreePrior::log_density(Nodes nodes) const {
  double sum = 0;
  for (const Node& node : nodes) {
    const double split = a * std::pow(1 + node.depth, -b);
    if (node.is_leaf()) {
      sum += std::log1p(-split);
    } else {
      const std::size_t rules = split_columns.size() * candidates[node.column].size();
      sum += std::log(split / static_cast<double>(rules));
    }
  }
  return sum;
}

bool TreePrior::admits(const Data& data, std::span<const int> sites) const {
  int rows = 0;
  for (std::size_t i = 0; i < sites.size() && rows <= minpart; ++i) rows += data.count[sites[i]];
  if (rows <= minpart) return false;
  if (!needs_variation) return true;

  const InputRows inputs = data.sites();
  for (int column = 0; column < data.base_columns; ++column) {
    if (!varies(sites, [&](int site) { return inputs(site, column); })) return false;
  }
  const bool response_varies =
      varies(sites, [&](int site) { return data.response[site]; }) ||
      std::any_of(sites.begin(), sites.end(), [&](int site) { return data.scatter[site] > 0; });
  return response_varies && has_enough_distinct_rows(data, sites);
}

int TreePrior::place(int column, double value) const {
  const std::vector<double>& cuts = candidates[column];
  return static_cast<int>(std::upper_bound(cuts.begin(), cuts.end(), value) - cuts.begin()) - 1;
}

}  // namespace pytgp
