// Runs every test, or those whose names contain the first argument.
#include "harness.hpp"

#include <cmath>
#include <cstdio>
#include <sstream>
#include <stdexcept>
#include <string_view>

#include "simd/dispatch.hpp"

namespace pytgp::testing {
namespace {

const Test* first_test = nullptr;
const Test** end_of_tests = &first_test;

bool passes(const Test& test) {
  simd::use_lanes(simd::widest_lanes());
  try {
    test.body();
  } catch (const std::exception& error) {
    std::printf("FAILED %s, with %d lanes: %s\n", test.name, simd::lanes(), error.what());
    return false;
  }
  std::printf("ok     %s\n", test.name);
  return true;
}

}  // namespace

Test::Test(const char* name, void (*body)()) noexcept : name(name), body(body) {
  *end_of_tests = this;
  end_of_tests = &next;
}

void check(bool holds, const char* claim) {
  if (!holds) throw std::runtime_error(std::string("expected that ") + claim);
}

void check_close(double found, double expected, double tolerance, const char* what) {
  if (std::abs(found - expected) <= tolerance) return;
  std::ostringstream message;
  message.precision(17);
  message << what << " is " << found << ", not " << expected << " to within " << tolerance;
  throw std::runtime_error(message.str());
}

std::string thrown_by(const std::function<void()>& action) {
  try {
    action();
  } catch (const std::exception& error) {
    return error.what();
  }
  throw std::runtime_error("expected an exception");
}

void on_every_lane_count(const std::function<void()>& action) {
  for (int lanes = 2; lanes <= simd::widest_lanes(); lanes *= 2) {
    simd::use_lanes(lanes);
    action();
  }
}

}  // namespace pytgp::testing

int main(int argc, char** argv) {
  using namespace pytgp::testing;
  use_plain_lapack();
  const std::string_view wanted = argc > 1 ? argv[1] : "";
  int passed = 0;
  int failed = 0;
  for (const Test* test = first_test; test != nullptr; test = test->next) {
    if (std::string_view(test->name).find(wanted) == std::string_view::npos) continue;
    ++(passes(*test) ? passed : failed);
    std::fflush(stdout);
  }
  std::printf("%d passed, %d failed\n", passed, failed);
  return failed == 0 && passed > 0 ? 0 : 1;
}
