// Everything the model does with large matrices. The operands of a call share one layout.
#pragma once

#include <span>

#include "linalg/matrix.hpp"

namespace pytgp {

// Overwrites the lower triangle of A with L, where A = L L'. False if A is not positive definite.
bool cholesky(const MatrixView& matrix);

// log |L L'|
double log_determinant(const MatrixView& factor);

// B <- B L^-T, which applies L^-1 to each row.
void whiten(const MatrixView& factor, const MatrixView& rows);

// b <- b L^-1, for a matrix of one row.
void back_substitute(const MatrixView& factor, const MatrixView& row);

// C <- C + scale A B'
void add_product(const MatrixView& sum, double scale, const MatrixView& a, const MatrixView& b);

// The sum of squares of each row, or of each column.
void row_norms(const MatrixView& matrix, std::span<double> norms);
void column_norms(const MatrixView& matrix, std::span<double> norms);

}  // namespace pytgp
