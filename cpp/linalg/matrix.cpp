#include "linalg/matrix.hpp"

#include <algorithm>
#include <bit>
#include <memory>

#include "parallel/team.hpp"
#include "simd/dispatch.hpp"

namespace pytgp {
namespace {

constexpr int kLargestTiled = 1024;
constexpr std::size_t kCacheLine = 64;
constexpr std::size_t kGrowthStep = std::size_t{1} << 22;

std::ptrdiff_t padded(int count) {
  const std::ptrdiff_t vectors = (std::max(count, 1) - 1) / simd::kMaxLanes + 1;
  return vectors * simd::kMaxLanes;
}

}  // namespace

Layout layout_for(int order) { return order <= kLargestTiled ? Layout::tiled : Layout::dense; }

void Matrix::reshape(int height, int width, Layout new_layout) {
  size_ = padded(height) * padded(width);
  const std::size_t needed = size_ + kCacheLine / sizeof(double);
  if (storage_.size() < needed) {
    storage_ = std::vector<double>();
    storage_.reserve(needed);
    while (storage_.size() < needed) {  // in steps, since touching gigabytes takes seconds
      Team::checkpoint();
      storage_.resize(std::min(needed, storage_.size() + kGrowthStep));
    }
  }
  void* start = storage_.data();
  std::size_t space = needed * sizeof(double);
  data = static_cast<double*>(std::align(kCacheLine, size_ * sizeof(double), start, space));
  rows = height;
  columns = width;
  layout = new_layout;
  const bool tiled = layout == Layout::tiled;
  strip_shift = tiled ? std::countr_zero(static_cast<unsigned>(simd::lanes())) : 31;
  column_step = tiled ? simd::lanes() : padded(height);
  strip_step = column_step * padded(width);
}

void Matrix::assign(const Matrix& other) {
  reshape(other.rows, other.columns, other.layout);
  std::copy_n(other.data, size_, data);
}

void Matrix::set_zero() { std::fill_n(data, size_, 0.0); }

}  // namespace pytgp
