#include "photonsync/simd.hpp"

#include <atomic>
#include <cstdlib>
#include <stdexcept>
#include <string>

#ifdef PHOTONSYNC_HAS_AVX2
#include <cpuid.h>
#endif

namespace photonsync {
namespace {

constexpr int undecided = -1;
std::atomic<int> chosen{undecided};

#ifdef PHOTONSYNC_HAS_AVX2
// Asks the processor itself, because __builtin_cpu_supports needs a runtime library that Clang does
// not link on Windows. The bits are those of Intel's Software Developer's Manual, under CPUID.
Isa widest_x86_isa() {
  const auto has = [](unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; };
  unsigned eax = 0, ebx = 0, ecx = 0, edx = 0;
  if (__get_cpuid(1, &eax, &ebx, &ecx, &edx) == 0) return Isa::scalar;
  if (!has(ecx, bit_OSXSAVE | bit_AVX | bit_POPCNT)) return Isa::scalar;
  if (__get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx) == 0) return Isa::scalar;

  // The operating system must also save the wide registers when it switches threads.
  constexpr unsigned ymm_state = 0x06, zmm_state = 0xE6;
  unsigned saved = 0;
  __asm__ volatile("xgetbv" : "=a"(saved), "=d"(edx) : "c"(0));
  if (!has(saved, ymm_state) || !has(ebx, bit_AVX2 | bit_BMI | bit_BMI2)) return Isa::scalar;
  const bool avx512 = has(ebx, bit_AVX512F | bit_AVX512BW | bit_AVX512DQ | bit_AVX512VL);
  return avx512 && has(saved, zmm_state) ? Isa::avx512 : Isa::avx2;
}
#endif

Isa find_isa(std::string_view name, const char* source) {
  std::string offered;
  for (const Isa isa : available_isas()) {
    if (name == isa_name(isa)) return isa;
    offered += (offered.empty() ? "" : ", ") + std::string(isa_name(isa));
  }
  throw std::invalid_argument(std::string(source) + " is '" + std::string(name) +
                              "', but must be one that this machine runs: " + offered);
}

}  // namespace

const char* isa_name(Isa isa) noexcept {
  switch (isa) {
    case Isa::neon:
      return "neon";
    case Isa::avx2:
      return "avx2";
    case Isa::avx512:
      return "avx512";
    case Isa::scalar:
      break;
  }
  return "scalar";
}

std::vector<Isa> available_isas() {
  std::vector<Isa> isas{Isa::scalar};
#ifdef PHOTONSYNC_HAS_NEON
  isas.push_back(Isa::neon);
#endif
#ifdef PHOTONSYNC_HAS_AVX2
  static const Isa widest = widest_x86_isa();
  if (widest >= Isa::avx2) isas.push_back(Isa::avx2);
  if (widest >= Isa::avx512) isas.push_back(Isa::avx512);
#endif
  return isas;
}

Isa active_isa() {
  if (chosen == undecided) {
    const char* forced = std::getenv("PHOTONSYNC_SIMD");
    const bool is_forced = forced != nullptr && *forced != '\0';
    chosen =
        static_cast<int>(is_forced ? find_isa(forced, "PHOTONSYNC_SIMD") : available_isas().back());
  }
  return static_cast<Isa>(chosen.load());
}

void use_isa(std::string_view name) {
  chosen = static_cast<int>(find_isa(name, "the instruction set"));
}

}  // namespace photonsync
