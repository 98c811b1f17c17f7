#include <cstddef>

#include "linalg/lapack.hpp"

// Fortran takes the length of each character argument after all the others.
// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
void dpotrf_(const char*, const int*, double*, const int*, int*, std::size_t);
void dtrsm_(const char*, const char*, const char*, const char*, const int*, const int*,
            const double*, const double*, const int*, double*, const int*, std::size_t, std::size_t,
            std::size_t, std::size_t);
void dgemm_(const char*, const char*, const int*, const int*, const int*, const double*,
            const double*, const int*, const double*, const int*, const double*, double*,
            const int*, std::size_t, std::size_t);
}
// NOLINTEND(readability-identifier-naming)

namespace pytgp {
namespace {

// ATLAS 3.10 gets C + A A' wrong for a short, wide A if both factors have one address. Taking the
// first column of C apart avoids that. The core only ever asks for A B'.
void dgemm_apart(const char* trans_a, const char* trans_b, const int* m, const int* n, const int* k,
                 const double* alpha, const double* a, const int* lda, const double* b,
                 const int* ldb, const double* beta, double* c, const int* ldc) {
  const int first = a == b && *n > 1 ? 1 : *n;
  const int rest = *n - first;
  dgemm_(trans_a, trans_b, m, &first, k, alpha, a, lda, b, ldb, beta, c, ldc, 1, 1);
  if (rest == 0) return;
  dgemm_(trans_a, trans_b, m, &rest, k, alpha, a, lda, b + 1, ldb, beta, c + *ldc, ldc, 1, 1);
}

}  // namespace

Lapack linked_lapack() {
  return {.dpotrf = [](auto... arguments) { dpotrf_(arguments..., 1); },
          .dtrsm = [](auto... arguments) { dtrsm_(arguments..., 1, 1, 1, 1); },
          .dgemm = dgemm_apart};
}

}  // namespace pytgp
