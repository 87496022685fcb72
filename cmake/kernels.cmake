# Every *.kernel.cpp is compiled once per instruction set; cpp/src/base/dispatch.hpp picks one at
# run time.
file(GLOB_RECURSE photonsync_kernels CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/cpp/src/*.kernel.cpp)

function(photonsync_add_kernels isa vector_bytes)
  string(TOUPPER ${isa} upper)
  target_compile_definitions(photonsync_core PRIVATE PHOTONSYNC_HAS_${upper})
  if(NOT photonsync_kernels)
    return()
  endif()
  set(target photonsync_kernels_${isa})
  add_library(${target} OBJECT ${photonsync_kernels})
  photonsync_set_options(${target})
  target_compile_definitions(${target} PRIVATE PHOTONSYNC_ISA=${isa}
                                               PHOTONSYNC_VECTOR_BYTES=${vector_bytes})
  target_compile_options(${target} PRIVATE ${ARGN})
  set_target_properties(${target} PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
  target_sources(photonsync_core PRIVATE $<TARGET_OBJECTS:${target}>)
endfunction()

# Ask the compiler rather than CMAKE_SYSTEM_PROCESSOR, which names the host in some cross builds.
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "cstddef" PHOTONSYNC_TARGETS_X86_64)
check_cxx_symbol_exists(__aarch64__ "cstddef" PHOTONSYNC_TARGETS_AARCH64)

photonsync_add_kernels(scalar 0)
# MSVC has no vector types, and GCC for Windows does not align the stack for AVX (GCC bug 54412).
if(CMAKE_CXX_COMPILER_ID MATCHES "Clang" OR (CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND NOT WIN32))
  if(PHOTONSYNC_TARGETS_X86_64)
    set(avx2_flags -mavx2 -mbmi -mbmi2 -mpopcnt)
    photonsync_add_kernels(avx2 32 ${avx2_flags})
    photonsync_add_kernels(avx512 64 ${avx2_flags} -mavx512f -mavx512bw -mavx512dq -mavx512vl)
  elseif(PHOTONSYNC_TARGETS_AARCH64)
    photonsync_add_kernels(neon 16)
  endif()
else()
  message(WARNING "This compiler builds only the plain kernels, which are about three times "
                  "slower. Use Clang; with Visual Studio, configure with -T ClangCL.")
endif()
