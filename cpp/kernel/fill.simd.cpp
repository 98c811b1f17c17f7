#include "kernel/fill.hpp"

#include "kernel/families.hpp"

namespace pytgp {
namespace {

// Takes a copy, so that the compiler knows the stores cannot change the parameters.
template <KernelFamily Family>
void fill_with(const Fill fill) {
  for (int row = 0; row < fill.out.rows; row += simd::kLanes) {
    const int wanted = row + simd::kLanes + fill.reach;
    const int columns = wanted < fill.out.columns ? wanted : fill.out.columns;
    double* out = &fill.out(row, 0);
    for (int column = 0; column < columns; ++column) {
      const Gap gap{.x = fill.rows.data + row,
                    .y = fill.columns.data + column,
                    .x_step = fill.rows.input_step,
                    .y_step = fill.columns.input_step};
      simd::store(out + column * fill.out.column_step, Family::correlation(gap, fill.parameters));
    }
  }
}

}  // namespace

template <int Lanes>
void Fill::run() const {
  Families::each([this]<class Family>(int place) {
    if (place == family) fill_with<Family>(*this);
  });
}

template void Fill::run<simd::kLanes>() const;

}  // namespace pytgp
