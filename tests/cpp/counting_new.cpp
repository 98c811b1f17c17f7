// Replaces the global operator new with one that counts its calls.
#include <cstdlib>
#include <new>

#include "harness.hpp"

namespace {

thread_local std::int64_t allocation_count = 0;

}  // namespace

std::int64_t pytgp::testing::allocations() { return allocation_count; }

void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept {
  ++allocation_count;
  return std::malloc(size == 0 ? 1 : size);
}

void* operator new(std::size_t size) {
  void* memory = operator new(size, std::nothrow);
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}

void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t /*size*/) noexcept { std::free(memory); }
