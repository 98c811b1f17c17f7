#pragma once

#include <algorithm>
#include <cstdint>
#include <iterator>
#include <span>

#include "leaf/parameters.hpp"
#include "leaf/region.hpp"

namespace pytgp {

// Gives `region` about this share of a leaf's sites, always the same ones. In a sparse leaf they
// keep their neighbours, so that their likelihood is a sample of its terms. False if none is left.
inline bool subsample(const LeafModel& model, std::span<const int> sites,
                      const LeafParameters& leaf, double share, Region& region) {
  // By steps of the golden ratio, since every fourth site of a grid might lie in one plane.
  const auto stays = [share](int site) {
    return static_cast<std::uint32_t>(site) * 0x9E3779B9U < share * 0x1p32;
  };
  region.sites.clear();
  std::ranges::copy_if(sites, std::back_inserter(region.sites), stays);
  if (region.sites.empty()) return false;
  region.summarise(model);
  if (is_sparse(model, sites.size(), leaf)) {
    region.neighbours = std::make_shared<const NeighbourSets>(
        *model.neighbourhood, model.data.sites(), region.sites, sites);
  }
  return true;
}

}  // namespace pytgp
