#pragma once

#include <cstdint>
#include <functional>
#include <string>

namespace pytgp::testing {

// Declare one at namespace scope to add a test. A test fails by throwing.
struct Test {
  Test(const char* name, void (*body)()) noexcept;

  const char* name;
  void (*body)();
  const Test* next = nullptr;
};

void check(bool holds, const char* claim);
void check_close(double found, double expected, double tolerance, const char* what);

// The message of what `action` throws. Fails if it throws nothing.
std::string thrown_by(const std::function<void()>& action);

// Runs `action` once for each width of vector that this processor has.
void on_every_lane_count(const std::function<void()>& action);

// Calls to operator new on this thread so far.
std::int64_t allocations();

// Fills the LAPACK table with plain loops, so that the tests need no system library.
void use_plain_lapack();

}  // namespace pytgp::testing
