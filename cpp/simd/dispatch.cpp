#include "simd/dispatch.hpp"

#include <atomic>
#include <stdexcept>

#ifdef PYTGP_X86
#include <xmmintrin.h>
#ifdef __APPLE__
#include <sys/sysctl.h>
#endif
#endif

namespace pytgp::simd {
namespace {

std::atomic<int>& chosen_lanes() {
  static std::atomic<int> count = widest_lanes();
  return count;
}

#ifdef PYTGP_X86
// Not __builtin_cpu_supports, which needs a library that is not linked for Visual Studio's target,
// nor <cpuid.h>, whose macros clash with its <intrin.h>.
struct Cpuid {
  explicit Cpuid(unsigned leaf) {
    asm volatile("cpuid" : "=a"(eax), "=b"(ebx), "=c"(ecx), "=d"(edx) : "a"(leaf), "c"(0));
  }

  unsigned eax = 0, ebx = 0, ecx = 0, edx = 0;
};

// The registers that the operating system saves. The instruction is illegal without OSXSAVE.
unsigned read_xcr0() {
  unsigned low = 0;
  asm volatile("xgetbv" : "=a"(low) : "c"(0) : "edx");
  return low;
}

bool has_all(unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; }

bool system_saves_avx512() {
#ifdef __APPLE__  // which sets the bits of XCR0 only when a thread first uses these registers
  int enabled = 0;
  std::size_t size = sizeof enabled;
  return sysctlbyname("hw.optional.avx512f", &enabled, &size, nullptr, 0) == 0 && enabled != 0;
#else
  constexpr unsigned kOpmaskAndZmm = 0xe0;
  return has_all(read_xcr0(), kOpmaskAndZmm);
#endif
}
#endif

}  // namespace

int widest_lanes() {
#ifdef PYTGP_X86
  constexpr unsigned kFma = 1U << 12, kOsxsave = 1U << 27, kAvx = 1U << 28;       // leaf 1, ECX
  constexpr unsigned kAvx2 = 1U << 5, kAvx512f = 1U << 16, kAvx512dq = 1U << 17;  // leaf 7, EBX
  constexpr unsigned kXmmAndYmm = 0x06;
  if (Cpuid(0).eax < 7 || !has_all(Cpuid(1).ecx, kFma | kOsxsave | kAvx)) return 2;
  const unsigned features = Cpuid(7).ebx;
  if (!has_all(features, kAvx2) || !has_all(read_xcr0(), kXmmAndYmm)) return 2;
  return has_all(features, kAvx512f | kAvx512dq) && system_saves_avx512() ? 8 : 4;
#else
  return 2;
#endif
}

int lanes() { return chosen_lanes().load(std::memory_order_relaxed); }

void use_lanes(int count) {
  if ((count != 2 && count != 4 && count != 8) || count > widest_lanes()) {
    throw std::invalid_argument("this processor has no vectors of that many lanes");
  }
  chosen_lanes() = count;
}

#ifdef PYTGP_X86
FlushSubnormals::FlushSubnormals() : saved_(_mm_getcsr()) {
  constexpr unsigned kFlushResults = 0x8000;
  constexpr unsigned kFlushOperands = 0x0040;
  _mm_setcsr(saved_ | kFlushResults | kFlushOperands);
}
FlushSubnormals::~FlushSubnormals() { _mm_setcsr(saved_); }
#elif defined(__aarch64__)
FlushSubnormals::FlushSubnormals() {
  constexpr std::uint64_t kFlushResultsAndOperands = 1 << 24;
  asm volatile("mrs %0, fpcr" : "=r"(saved_));
  asm volatile("msr fpcr, %0" : : "r"(saved_ | kFlushResultsAndOperands) : "memory");
}
FlushSubnormals::~FlushSubnormals() { asm volatile("msr fpcr, %0" : : "r"(saved_) : "memory"); }
#else
FlushSubnormals::FlushSubnormals() = default;
FlushSubnormals::~FlushSubnormals() = default;
#endif

}  // namespace pytgp::simd
