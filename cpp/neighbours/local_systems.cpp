#include "neighbours/local_systems.hpp"

#include <cmath>
#include <memory>

#include "linalg/operations.hpp"
#include "neighbours/lane_systems.hpp"

namespace pytgp {

LocalSystems::LocalSystems(const Correlation& correlation, int neighbours, OnFailure on_failure)
    : correlation_(&correlation),
      neighbours_(neighbours),
      slots_((neighbours / LaneSystems::kTile + 1) * LaneSystems::kTile),
      on_failure_(on_failure) {
  constexpr std::size_t kVectorBytes = simd::kMaxLanes * sizeof(double);
  const std::size_t row = std::size_t{simd::kMaxLanes} * slots_;
  const std::size_t matrix = row * (slots_ + LaneSystems::kTile) / 2;
  const std::size_t rest = row * (2 + correlation.inputs().size());
  thread_local std::vector<double> scratch;
  scratch.resize(std::max(scratch.size(), matrix + rest + simd::kMaxLanes));
  void* start = scratch.data();
  std::size_t room = scratch.size() * sizeof(double);
  matrix_ = static_cast<double*>(std::align(kVectorBytes, kVectorBytes, start, room));
  nuggets_ = matrix_ + matrix;
  weights_ = nuggets_ + row;
  coordinates_ = weights_ + row;
  std::fill_n(nuggets_, rest, 0);
  for (int lane = 0; lane < simd::kMaxLanes; ++lane) {
    for (int filler = neighbours + 1 - slots_; filler < 0; ++filler) system(lane).leave_out(filler);
  }
}

LocalSystem LocalSystems::system(int lane) const {
  const std::ptrdiff_t skipped = (slots_ - 1 - neighbours_) * LocalSystem::kStep;
  LocalSystem system;
  system.inputs_ = correlation_->inputs();
  system.neighbours_ = neighbours_;
  system.coordinates_ = coordinates_ + skipped * std::ssize(system.inputs_) + lane;
  system.nuggets_ = nuggets_ + skipped + lane;
  system.weights_ = weights_ + skipped + lane;
  return system;
}

void LocalSystems::solve(int count) {
  const LaneSystems job{.family = correlation_->family(),
                        .parameters = correlation_->parameters(),
                        .slots = slots_,
                        .coordinates = coordinates_,
                        .nuggets = nuggets_,
                        .matrix = matrix_,
                        .weights = weights_};
  for (int power = -10; power <= 0; ++power) {
    Team::checkpoint();
    simd::dispatch([&](auto lanes) { job.template run<lanes>(); });
    if (on_failure_ == OnFailure::give_up) return;
    bool solved = true;
    for (int lane = 0; lane < count; ++lane) {
      const LocalSystem failed = system(lane);
      if (std::isfinite(failed.variance())) continue;
      solved = false;
      for (int i = 0; i < neighbours_; ++i) {
        failed.nuggets_[i * LocalSystem::kStep] += std::pow(10.0, power);
      }
    }
    if (solved) return;
  }
  throw NotPositiveDefinite("the correlation matrix of some neighbours will not factorise");
}

}  // namespace pytgp
