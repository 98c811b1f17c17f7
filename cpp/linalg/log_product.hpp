#pragma once

#include <cmath>

namespace pytgp {

// The log of a product of pivots. A logarithm for each would rival a small factorisation.
class LogProduct {
 public:
  void multiply(double factor) {
    product_ *= factor;
    if (product_ > 1e-100 && product_ < 1e100) return;
    sum_ += std::log(product_);
    product_ = 1;
  }

  [[nodiscard]] double value() const { return sum_ + std::log(product_); }

 private:
  double sum_ = 0;
  double product_ = 1;
};

}  // namespace pytgp
