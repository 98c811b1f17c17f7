#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "simd/vector.hpp"

namespace pytgp {

// A matrix is a stack of strips, each stored column by column.
enum class Layout : std::uint8_t {
  tiled,  // strips one vector high, for our own routines
  dense,  // a single strip, which is LAPACK's column-major order
};

// Rows and columns are padded to whole vectors. The padding may hold anything: it never reaches
// a result.
struct MatrixView {
  double* data = nullptr;
  int rows = 0;
  int columns = 0;
  Layout layout = Layout::tiled;
  int strip_shift = 0;  // row >> strip_shift is the row's strip
  std::ptrdiff_t column_step = 0;
  std::ptrdiff_t strip_step = 0;

  PYTGP_INLINE double& operator()(int row, int column) const {
    const int strip = row >> strip_shift;
    return data[strip * strip_step + column * column_step + (row - (strip << strip_shift))];
  }

  // `row` and `column` must be multiples of simd::kMaxLanes.
  [[nodiscard]] PYTGP_INLINE MatrixView block(int row, int column, int height, int width) const {
    MatrixView part = *this;
    part.data = &(*this)(row, column);
    part.rows = height;
    part.columns = width;
    return part;
  }

  [[nodiscard]] PYTGP_INLINE MatrixView row_block(int row, int height) const {
    return block(row, 0, height, columns);
  }
};

// Owns the memory behind a view. It only ever grows, so steady use allocates nothing.
class Matrix : public MatrixView {
 public:
  Matrix() = default;
  ~Matrix() = default;
  Matrix(const Matrix&) = delete;
  Matrix& operator=(const Matrix&) = delete;
  Matrix(Matrix&&) = default;
  Matrix& operator=(Matrix&&) = default;

  // Leaves the contents unspecified.
  void reshape(int height, int width, Layout new_layout);
  void assign(const Matrix& other);
  void set_zero();

 private:
  std::vector<double> storage_;
  std::size_t size_ = 0;
};

// From this order on, a factorisation is long enough for idle threads to join it.
inline constexpr int kLeastSharedOrder = 256;

// The faster layout for factorising a matrix of this order.
Layout layout_for(int order);

}  // namespace pytgp
