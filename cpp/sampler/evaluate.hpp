#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "leaf/factor.hpp"
#include "parallel/team.hpp"

namespace pytgp {

// LeafFactor::compute in this thread's own workspace.
inline bool evaluate(const LeafModel& model, const Region& region, const LeafParameters& leaf,
                     SufficientStatistics& statistics) {
  thread_local LeafFactor factor;
  return factor.compute(model, region, leaf, statistics);
}

// Runs `work` on each item, largest first, with idle threads joining in where that pays. The work
// draws no random numbers, so the chain is the same for any number of threads.
template <class Item, class Size, class Work>
void share_leaves(const LeafModel& model, std::span<Item> items, const Size& matrix_order,
                  const Work& work) {
  constexpr int kWorthSharing = 56;
  constexpr int kSharedWithin = 2048;  // such a sparse leaf keeps every thread busy by itself
  const auto large = std::count_if(items.begin(), items.end(), [&](const Item& item) {
    return matrix_order(item) >= kWorthSharing;
  });
  if (large < 2) {
    for (Item& item : items) work(item);
    return;
  }
  thread_local std::vector<Item*> order;
  order.clear();
  for (Item& item : items) order.push_back(&item);
  std::sort(order.begin(), order.end(),
            [&](const Item* a, const Item* b) { return matrix_order(*a) > matrix_order(*b); });
  std::span<Item*> queue = order;  // a helper would see its own `order`
  while (model.neighbourhood && !queue.empty() && matrix_order(*queue[0]) >= kSharedWithin) {
    work(*queue[0]);
    queue = queue.subspan(1);
  }
  Team::share(static_cast<int>(queue.size()), [&](int index) { work(*queue[index]); });
}

}  // namespace pytgp
