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

Lapack linked_lapack() {
  return {.dpotrf = [](auto... arguments) { dpotrf_(arguments..., 1); },
          .dtrsm = [](auto... arguments) { dtrsm_(arguments..., 1, 1, 1, 1); },
          .dgemm = [](auto... arguments) { dgemm_(arguments..., 1, 1); }};
}

}  // namespace pytgp
