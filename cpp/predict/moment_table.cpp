#include "predict/moment_table.hpp"

#include <algorithm>
#include <atomic>
#include <utility>

namespace pytgp {
namespace {

bool same(std::span<const int> a, std::span<const int> b) {
  return std::equal(a.begin(), a.end(), b.begin(), b.end());
}

}  // namespace

bool TableFiller::wants(int site) const {
  return site >= table_->first_site && site < table_->first_site + table_->site_count;
}

void TableFiller::work(const LeafParameters& parameters, std::span<const int> sites,
                       std::span<const int> points, bool at_sites, Worked& result) {
  const auto found = std::find_if(previous_.begin(), previous_.end(), [&](const Worked& old) {
    return same(old.leaf.region.sites, sites) && same(old.points, points) &&
           same_correlation(old.leaf.parameters, parameters);
  });
  if (found != previous_.end()) {
    std::swap(result, *found);
    result.leaf.parameters = parameters;
    return;
  }
  result.leaf.parameters = parameters;
  result.leaf.region.sites.assign(sites.begin(), sites.end());
  result.points.assign(points.begin(), points.end());
  kriging_.condition(result.leaf);
  kriging_.project(table_->points, points, result.at_points);
  if (at_sites) kriging_.project_sites(result.leaf.region, result.at_sites);
}

void TableFiller::fill(const Sample& sample, std::size_t row) {
  Team::checkpoint();
  const MomentTable& table = *table_;
  sites_.route_all(sample.nodes, model_->data.sites());
  points_.route_all(sample.nodes, table.points);
  std::swap(previous_, current_);
  if (current_.size() < sample.leaves.size()) current_.resize(sample.leaves.size());

  for (int index = 0; index < std::ssize(sample.leaves); ++index) {
    const LeafParameters& parameters = sample.leaves[index];
    const auto sites = sites_.leaf(index);
    const auto points = points_.leaf(index);
    const bool at_sites =
        std::any_of(sites.begin(), sites.end(), [&](int site) { return wants(site); });
    if (points.empty() && !at_sites) continue;
    Worked& worked = current_[index];
    work(parameters, sites, points, at_sites, worked);

    conditional_.update(*model_, sample.shared, worked.leaf, 1);
    const double noise = parameters.s2 * noise_ratio(*model_, parameters);
    const auto write = [&](std::size_t i, int column) {
      const std::size_t cell = row * table.width() + column;
      table.mean[cell] = moments_.mean[i];
      table.variance[cell] = moments_.variance[i];
      table.noise[cell] = noise;
    };
    moments_.compute(worked.at_points, conditional_, parameters.s2);
    for (std::size_t i = 0; i < points.size(); ++i) write(i, table.site_count + points[i]);
    if (!at_sites) continue;
    moments_.compute(worked.at_sites, conditional_, parameters.s2);
    for (std::size_t i = 0; i < sites.size(); ++i) {
      if (wants(sites[i])) write(i, sites[i] - table.first_site);
    }
  }
}

void fill_table(const LeafModel& model, std::span<const Sample> samples, const MomentTable& table,
                Team& team) {
  std::vector<std::size_t> edges = {0};
  for (std::size_t row = 0; row < samples.size(); ++row) {
    if (batch_is_full(samples.first(row).subspan(edges.back()), samples[row])) edges.push_back(row);
  }
  edges.push_back(samples.size());

  std::atomic<std::size_t> next = 1;
  team.run([&] {
    TableFiller filler(model, table);
    for (std::size_t i = next++; i < edges.size(); i = next++) {
      for (std::size_t row = edges[i - 1]; row < edges[i]; ++row) filler.fill(samples[row], row);
    }
  });
}

}  // namespace pytgp
