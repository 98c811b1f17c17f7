#include "linalg/tiles.hpp"

#include <cstddef>

#include "simd/vector.hpp"

namespace pytgp {
namespace {

using simd::Vector;
using Index = std::ptrdiff_t;

constexpr Index kLanes = simd::kLanes;
constexpr int kPanel = 3;  // strips at a time: with their operands they fill the registers

// Consecutive strips of a matrix.
struct Panel {
  double* data;
  Index strip_step;

  Panel(const MatrixView& matrix, Index strip)
      : data(matrix.data + strip * matrix.strip_step), strip_step(matrix.strip_step) {}

  [[nodiscard]] double* column(Index index, Index strip = 0) const {
    return data + strip * strip_step + index * kLanes;
  }
};

// kLanes columns of a panel, held in registers.
template <int Strips>
struct Tile {
  Vector values[Strips][kLanes] = {};

  template <class Visit>
  PYTGP_INLINE void each(const Visit& visit) {
    PYTGP_UNROLL for (int s = 0; s < Strips; ++s) {
      PYTGP_UNROLL for (int c = 0; c < kLanes; ++c) visit(values[s][c], s, c);
    }
  }

  PYTGP_INLINE void load(Panel panel, Index first) {
    each([&](Vector& value, int s, int c) { value = simd::load(panel.column(first + c, s)); });
  }

  PYTGP_INLINE void store(Panel panel, Index first) {
    each([&](Vector& value, int s, int c) { simd::store(panel.column(first + c, s), value); });
  }

  // Subtracts A B' over the first `depth` columns of the panel A and the strip B.
  PYTGP_INLINE void subtract_product(Panel a, Panel b, Index depth) {
    for (Index k = 0; k < depth; ++k) {
      Vector left[Strips];
      PYTGP_UNROLL for (int s = 0; s < Strips; ++s) left[s] = simd::load(a.column(k, s));
      PYTGP_UNROLL for (int c = 0; c < kLanes; ++c) {
        const double right = b.column(k)[c];
        PYTGP_UNROLL for (int s = 0; s < Strips; ++s) values[s][c] -= left[s] * right;
      }
    }
  }

  // One step of forward substitution: scales column c and removes it from the later ones.
  PYTGP_INLINE void eliminate(int c, double reciprocal, const double* factor_column) {
    PYTGP_UNROLL for (int s = 0; s < Strips; ++s) values[s][c] *= reciprocal;
    PYTGP_UNROLL for (int later = c + 1; later < kLanes; ++later) {
      PYTGP_UNROLL for (int s = 0; s < Strips; ++s) {
        values[s][later] -= values[s][c] * factor_column[later];
      }
    }
  }
};

Index strips_for(int rows) { return (rows + kLanes - 1) / kLanes; }

// Calls step.operator()<Strips>(first strip) for each panel of the strips in [begin, end).
template <class Step>
PYTGP_INLINE void for_each_panel(Index begin, Index end, const Step& step) {
  for (; begin + kPanel <= end; begin += kPanel) step.template operator()<kPanel>(begin);
  if (end - begin == 2) step.template operator()<2>(begin);
  if (end - begin == 1) step.template operator()<1>(begin);
}

// Finishes the tiles [begin, end) of a panel of B L^-T, given the tiles before them.
template <int Strips>
void whiten_tiles(const MatrixView& factor, Panel panel, Index begin, Index end) {
  for (Index index = begin; index < end; ++index) {
    const Panel strip(factor, index);
    const Index first = index * kLanes;
    Tile<Strips> tile;
    tile.load(panel, first);
    tile.subtract_product(panel, strip, first);
    PYTGP_UNROLL for (int c = 0; c < kLanes; ++c) {
      const double* column = strip.column(first + c);
      tile.eliminate(c, 1 / column[c], column);
    }
    tile.store(panel, first);
  }
}

void whiten_strips(const MatrixView& factor, const MatrixView& rows, Index first_strip,
                   Index end_strip, Index first_tile, Index end_tile) {
  for_each_panel(first_strip, end_strip, [&]<int Strips>(Index strip) {
    whiten_tiles<Strips>(factor, Panel(rows, strip), first_tile, end_tile);
  });
}

bool factorise_diagonal_tile(const MatrixView& matrix, Index index) {
  const Panel strip(matrix, index);
  const Index first = index * kLanes;
  Tile<1> tile;
  tile.load(strip, first);
  tile.subtract_product(strip, strip, first);
  auto& columns = tile.values[0];
  bool positive = true;
  PYTGP_UNROLL for (int c = 0; c < kLanes; ++c) {
    const double pivot = first + c < matrix.rows ? columns[c][c] : 1;
    positive = positive && pivot > 0;
    // The next pivot waits only for this division; the square root runs beside it.
    const Vector scaled = columns[c] * (1 / pivot);
    PYTGP_UNROLL for (int later = c + 1; later < kLanes; ++later) {
      columns[later] -= scaled * columns[c][later];
    }
    columns[c] = scaled * __builtin_sqrt(pivot);
  }
  tile.store(strip, first);
  return positive;
}

}  // namespace

// Row by row, so that one panel stays in cache while the finished factor streams past it.
template <int Lanes>
bool Tiles<Lanes>::cholesky(const MatrixView& matrix, int first_row, int done_columns) {
  const Index strips = strips_for(matrix.rows);
  Index begin = first_row / kLanes;
  for (Index end = begin + (strips - begin - 1) % kPanel + 1; begin < strips;
       begin = end, end += kPanel) {
    whiten_strips(matrix, matrix, begin, end, done_columns / kLanes, begin);
    for (Index strip = begin; strip < end; ++strip) {
      if (!factorise_diagonal_tile(matrix, strip)) return false;
      whiten_strips(matrix, matrix, strip + 1, end, strip, strip + 1);
    }
  }
  return true;
}

template <int Lanes>
void Tiles<Lanes>::whiten(const MatrixView& factor, const MatrixView& rows) {
  whiten_strips(factor, rows, 0, strips_for(rows.rows), 0, strips_for(factor.rows));
}

template <int Lanes>
void Tiles<Lanes>::add_product(const MatrixView& sum, double scale, const MatrixView& a,
                               const MatrixView& b) {
  for_each_panel(0, strips_for(a.rows), [&]<int Strips>(Index strip) {
    const Panel target(sum, strip);
    for (Index index = 0; index < strips_for(b.rows); ++index) {
      Tile<Strips> tile;
      tile.subtract_product(Panel(a, strip), Panel(b, index), a.columns);
      tile.each([&](Vector& value, int s, int c) {
        double* column = target.column(index * kLanes + c, s);
        simd::store(column, simd::load(column) - scale * value);
      });
    }
  });
}

template <int Lanes>
void Tiles<Lanes>::row_norms(const MatrixView& matrix, double* norms) {
  for (int row = 0; row < matrix.rows; row += kLanes) {
    const double* first = &matrix(row, 0);
    Vector sum{};
    for (Index column = 0; column < matrix.columns; ++column) {
      const Vector value = simd::load(first + column * matrix.column_step);
      sum += value * value;
    }
    for (int lane = 0; lane < kLanes && row + lane < matrix.rows; ++lane) {
      norms[row + lane] = sum[lane];
    }
  }
}

template <int Lanes>
void Tiles<Lanes>::column_norms(const MatrixView& matrix, double* norms) {
  for (int column = 0; column < matrix.columns; ++column) {
    Vector sum{};
    int row = 0;
    for (; row + kLanes <= matrix.rows; row += kLanes) {
      const Vector value = simd::load(&matrix(row, column));
      sum += value * value;
    }
    double total = 0;
    for (; row < matrix.rows; ++row) total += matrix(row, column) * matrix(row, column);
    for (int lane = 0; lane < kLanes; ++lane) total += sum[lane];
    norms[column] = total;
  }
}

template struct Tiles<simd::kLanes>;

}  // namespace pytgp
