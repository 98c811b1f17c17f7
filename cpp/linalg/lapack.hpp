// The one table through which the core calls BLAS and LAPACK.
#pragma once

namespace pytgp {

struct Lapack {
  void (*dpotrf)(const char* uplo, const int* n, double* a, const int* lda, int* info) = nullptr;
  void (*dtrsm)(const char* side, const char* uplo, const char* trans, const char* diag,
                const int* m, const int* n, const double* alpha, const double* a, const int* lda,
                double* b, const int* ldb) = nullptr;
  void (*dgemm)(const char* trans_a, const char* trans_b, const int* m, const int* n, const int* k,
                const double* alpha, const double* a, const int* lda, const double* b,
                const int* ldb, const double* beta, double* c, const int* ldc) = nullptr;
};

// Set once, before any computation.
void use_lapack(const Lapack& table);
const Lapack& lapack();

// The library that was linked, in builds where PYTGP_LAPACK names one.
Lapack linked_lapack();

}  // namespace pytgp
