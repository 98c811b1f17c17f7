#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>

namespace pytgp {

// Totals over all Cholesky factorisations while `running`, for the benchmark.
struct Stopwatch {
  std::atomic<bool> running = false;
  std::atomic<std::int64_t> nanoseconds = 0;
  std::atomic<std::int64_t> operations = 0;

  template <class Factorise>
  bool time(std::int64_t order, const Factorise& factorise) {
    if (!running.load(std::memory_order_relaxed)) return factorise();
    const auto start = std::chrono::steady_clock::now();
    const bool result = factorise();
    nanoseconds += (std::chrono::steady_clock::now() - start) / std::chrono::nanoseconds(1);
    operations += order * order * order / 3;
    return result;
  }
};

inline Stopwatch cholesky_stopwatch;

}  // namespace pytgp
