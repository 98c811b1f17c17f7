#pragma once

#include <cstddef>

#include "kernel/family.hpp"
#include "linalg/matrix.hpp"

namespace pytgp {

// Coordinates stored input by input. A whole vector can be read at any point.
struct PointsView {
  const double* data = nullptr;
  std::ptrdiff_t input_step = 0;

  [[nodiscard]] PYTGP_INLINE PointsView from(int point) const {
    return {.data = data + point, .input_step = input_step};
  }
};

// out(i, j) = correlation of rows[i] and columns[j], skipping j beyond i + reach where it can.
struct Fill {
  int family;
  KernelParameters parameters;
  PointsView rows;
  PointsView columns;
  MatrixView out;
  int reach;

  template <int Lanes>
  void run() const;
};

}  // namespace pytgp
