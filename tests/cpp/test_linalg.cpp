#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "harness.hpp"
#include "linalg/operations.hpp"
#include "parallel/team.hpp"
#include "random/random.hpp"

namespace pytgp::testing {
namespace {

constexpr double kNotANumber = std::numeric_limits<double>::quiet_NaN();
constexpr double kRounding = 1e-11;

// Orders on both sides of each vector width, and one of more than a LAPACK block.
void on_every_shape(const std::function<void(int, Layout)>& action) {
  on_every_lane_count([&] {
    for (const Layout layout : {Layout::tiled, Layout::dense}) {
      for (const int order : {1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 24, 25, 33, 50, 197}) {
        action(order, layout);
      }
    }
  });
}

// The padding is NaN, so a result that depends on it cannot pass.
Matrix random_matrix(int rows, int columns, Layout layout, std::uint64_t seed) {
  const auto padded = [](int count) { return (count + 7) / 8 * 8; };
  Random random = Random::stream({1, 2, 3, 4}, seed);
  Matrix matrix;
  matrix.reshape(rows, columns, layout);
  std::fill_n(matrix.data, padded(rows) * padded(columns), kNotANumber);
  for (int i = 0; i < rows; ++i) {
    for (int j = 0; j < columns; ++j) matrix(i, j) = 2 * random.uniform() - 1;
  }
  return matrix;
}

// Diagonally dominant, with NaN above the diagonal, where nothing may read.
Matrix positive_definite(int order, Layout layout) {
  Matrix matrix = random_matrix(order, order, layout, 0);
  for (int i = 0; i < order; ++i) {
    matrix(i, i) = order;
    for (int j = i + 1; j < order; ++j) matrix(i, j) = kNotANumber;
  }
  return matrix;
}

Matrix factor_of_order(int order, Layout layout) {
  Matrix factor = positive_definite(order, layout);
  check(cholesky(factor), "a positive definite matrix factorises");
  return factor;
}

double row_product(const Matrix& a, int row_a, const Matrix& b, int row_b, int length) {
  double sum = 0;
  for (int k = 0; k < length; ++k) sum += a(row_a, k) * b(row_b, k);
  return sum;
}

void check_factor(const Matrix& factor, int row_step) {
  const Matrix matrix = positive_definite(factor.rows, factor.layout);
  double log_det = 0;
  for (int i = 0; i < factor.rows; ++i) log_det += 2 * std::log(factor(i, i));
  check_close(log_determinant(factor), log_det, 1e-12 * (1 + log_det), "log |A|");
  for (int i = factor.rows - 1; i >= 0; i -= row_step) {
    for (int j = 0; j <= i; ++j) {
      check_close(row_product(factor, i, factor, j, j + 1), matrix(i, j), kRounding, "L L'");
    }
  }
}

void check_whiten(int height, int order, Layout layout) {
  const Matrix factor = factor_of_order(order, layout);
  const Matrix given = random_matrix(height, order, layout, 1);
  const Matrix rows = random_matrix(height, order, layout, 1);
  whiten(factor, rows);
  for (int i = 0; i < height; ++i) {
    for (int j = 0; j < order; ++j) {
      check_close(row_product(rows, i, factor, j, j + 1), given(i, j), kRounding, "B L^-T L'");
    }
  }
}

void check_add_product(int height, int width, int depth, Layout layout) {
  const Matrix a = random_matrix(height, depth, layout, 1);
  const Matrix b = random_matrix(width, depth, layout, 2);
  const Matrix before = random_matrix(height, width, layout, 3);
  const Matrix sum = random_matrix(height, width, layout, 3);
  add_product(sum, -0.75, a, b);
  for (int i = 0; i < height; ++i) {
    for (int j = 0; j < width; ++j) {
      const double expected = before(i, j) - 0.75 * row_product(a, i, b, j, depth);
      check_close(sum(i, j), expected, kRounding, "C + scale A B'");
    }
  }
}

const Test kCholesky("cholesky multiplies back to its matrix", [] {
  on_every_shape([](int order, Layout layout) { check_factor(factor_of_order(order, layout), 1); });
});

const Test kRefusal("cholesky refuses a negative or NaN pivot", [] {
  on_every_shape([](int order, Layout layout) {
    for (const int row : {0, order - 1}) {
      for (const double pivot : {-1.0, kNotANumber}) {
        const Matrix matrix = positive_definite(order, layout);
        matrix(row, row) = pivot;
        check(!cholesky(matrix), "the matrix is refused");
      }
    }
  });
});

const Test kSharedCholesky("dense cholesky has the same bits when threads share it", [] {
  constexpr int kOrder = 600;  // leaves two blocks of rows under the first block of columns
  const Matrix alone = factor_of_order(kOrder, Layout::dense);
  check_factor(alone, 23);
  Matrix shared;
  Team(3).for_each(1, [&](int) { shared = factor_of_order(kOrder, Layout::dense); });
  for (int i = 0; i < kOrder; ++i) {
    for (int j = 0; j <= i; ++j) check_close(shared(i, j), alone(i, j), 0, "the shared factor");
  }
});

const Test kWhiten("whiten solves with the factor", [] {
  on_every_shape([](int order, Layout layout) {
    for (const int height : {1, 11, 35}) check_whiten(height, order, layout);
    if (order == 9) check_whiten(400, order, layout);
  });
});

const Test kBackSubstitute("back_substitute solves with the transposed factor", [] {
  on_every_shape([](int order, Layout layout) {
    const Matrix factor = factor_of_order(order, layout);
    const Matrix given = random_matrix(1, order, layout, 1);
    const Matrix row = random_matrix(1, order, layout, 1);
    back_substitute(factor, row);
    for (int j = 0; j < order; ++j) {
      double sum = 0;
      for (int i = j; i < order; ++i) sum += row(0, i) * factor(i, j);
      check_close(sum, given(0, j), kRounding, "b L^-1 L");
    }
  });
});

const Test kAddProduct("add_product equals plain loops", [] {
  on_every_shape([](int order, Layout layout) {
    check_add_product(order, 13, 6, layout);
    check_add_product(29, order, 1, layout);
    check_add_product(3, 5, order, layout);
    if (order == 2) check_add_product(390, 389, order, layout);
  });
});

const Test kNorms("row and column norms equal plain loops", [] {
  on_every_shape([](int order, Layout layout) {
    const Matrix matrix = random_matrix(order, order + 3, layout, 1);
    std::vector<double> of_rows(matrix.rows);
    std::vector<double> of_columns(matrix.columns);
    row_norms(matrix, of_rows);
    column_norms(matrix, of_columns);
    for (int i = 0; i < matrix.rows; ++i) {
      check_close(of_rows[i], row_product(matrix, i, matrix, i, matrix.columns), kRounding, "row");
    }
    for (int j = 0; j < matrix.columns; ++j) {
      double sum = 0;
      for (int i = 0; i < matrix.rows; ++i) sum += matrix(i, j) * matrix(i, j);
      check_close(of_columns[j], sum, kRounding, "column");
    }
  });
});

}  // namespace
}  // namespace pytgp::testing
