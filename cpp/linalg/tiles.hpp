#pragma once

#include "linalg/matrix.hpp"

namespace pytgp {

// The routines of operations.hpp for the tiled layout, blocked to stay in registers. At the size
// of most leaves LAPACK spends more time packing and calling than multiplying.
template <int Lanes>
struct Tiles {
  // Goes on from `first_row`, where the rows are whitened already up to `done_columns`.
  static bool cholesky(const MatrixView& matrix, int first_row, int done_columns);
  static void whiten(const MatrixView& factor, const MatrixView& rows);
  static void add_product(const MatrixView& sum, double scale, const MatrixView& a,
                          const MatrixView& b);

  // These two take either layout.
  static void row_norms(const MatrixView& matrix, double* norms);
  static void column_norms(const MatrixView& matrix, double* norms);
};

}  // namespace pytgp
