// Only the variants that the core calls. Any other fails the test that reaches it.
#include <cmath>
#include <cstddef>

#include "harness.hpp"
#include "linalg/lapack.hpp"

namespace pytgp::testing {
namespace {

template <class Number>
Number* column_of(Number* matrix, const int* leading, int column) {
  return matrix + std::ptrdiff_t{*leading} * column;
}

void add_multiple(int count, double factor, const double* source, double* target) {
  for (int i = 0; i < count; ++i) target[i] += factor * source[i];
}

void plain_dpotrf(const char* uplo, const int* n, double* a, const int* lda, int* info) {
  check(*uplo == 'L' && *lda >= *n, "dpotrf gets a lower triangle");
  *info = 0;
  for (int j = 0; j < *n; ++j) {
    double* column = column_of(a, lda, j) + j;
    for (int k = 0; k < j; ++k) {
      const double* earlier = column_of(a, lda, k) + j;
      add_multiple(*n - j, -earlier[0], earlier, column);
    }
    if (!(column[0] > 0)) {
      *info = j + 1;
      return;
    }
    const double pivot = std::sqrt(column[0]);
    for (int i = 0; i < *n - j; ++i) column[i] /= pivot;
  }
}

void plain_dtrsm(const char* side, const char* uplo, const char* trans, const char* diag,
                 const int* m, const int* n, const double* alpha, const double* a, const int* lda,
                 double* b, const int* ldb) {
  check(*side == 'R' && *uplo == 'L' && *trans == 'T' && *diag == 'N' && *alpha == 1 &&
            *lda >= *n && *ldb >= *m,
        "dtrsm computes B L^-T");
  for (int j = 0; j < *n; ++j) {
    double* column = column_of(b, ldb, j);
    for (int k = 0; k < j; ++k) {
      add_multiple(*m, -column_of(a, lda, k)[j], column_of(b, ldb, k), column);
    }
    for (int i = 0; i < *m; ++i) column[i] /= column_of(a, lda, j)[j];
  }
}

void plain_dgemm(const char* trans_a, const char* trans_b, const int* m, const int* n, const int* k,
                 const double* alpha, const double* a, const int* lda, const double* b,
                 const int* ldb, const double* beta, double* c, const int* ldc) {
  check(*trans_a == 'N' && *trans_b == 'T' && *beta == 1 && *lda >= *m && *ldb >= *n && *ldc >= *m,
        "dgemm adds a multiple of A B'");
  for (int j = 0; j < *n; ++j) {
    for (int inner = 0; inner < *k; ++inner) {
      add_multiple(*m, *alpha * column_of(b, ldb, inner)[j], column_of(a, lda, inner),
                   column_of(c, ldc, j));
    }
  }
}

}  // namespace

void use_plain_lapack() {
  use_lapack({.dpotrf = plain_dpotrf, .dtrsm = plain_dtrsm, .dgemm = plain_dgemm});
}

}  // namespace pytgp::testing
