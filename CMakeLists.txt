cmake_minimum_required(VERSION 3.20)
project(mvb_oem LANGUAGES CXX)

option(MVB_WERROR "Treat compiler warnings as errors" OFF)
option(MVB_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang" OR MSVC)
  message(FATAL_ERROR "mvb-oem needs GCC or Clang: its kernels use their vector extensions.")
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)
# The hot loops are the kernels, which get -O3 below; elsewhere it only slows the build.
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)

# Eigen comes from the cmeel-eigen build requirement, or else from the system.
execute_process(
  COMMAND "${Python_EXECUTABLE}" -c
          "import sys; print(';'.join(entry + '/cmeel.prefix' for entry in sys.path))"
  OUTPUT_VARIABLE cmeel_prefixes OUTPUT_STRIP_TRAILING_WHITESPACE)
list(PREPEND CMAKE_PREFIX_PATH ${cmeel_prefixes})
find_package(Eigen3 CONFIG REQUIRED)

include_directories(cpp)
add_compile_options(-Wall -Wextra $<$<BOOL:${MVB_WERROR}>:-Werror>)
if(MVB_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -O1 -g1 -UNDEBUG)
  add_link_options(-fsanitize=address,undefined)
endif()

file(GLOB sources CONFIGURE_DEPENDS cpp/*/*.cpp)
list(FILTER sources EXCLUDE REGEX "/cpp/bindings/[^/]*$")
pybind11_add_module(_core ${sources})
target_link_libraries(_core PRIVATE Eigen3::Eigen Threads::Threads)
target_precompile_headers(_core PRIVATE <Eigen/Core> <functional> <memory> <optional> <vector>)

# Each file of bindings repeats ten seconds of pybind11, so a wheel compiles them as one; their
# private names must differ. They are linked after the rest, whose inline functions are faster.
file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
add_library(bindings OBJECT ${binding_sources})
target_link_libraries(bindings PRIVATE pybind11::module Eigen3::Eigen)
target_compile_options(bindings PRIVATE -O1)
if(SKBUILD)
  set_target_properties(bindings PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
else()
  target_precompile_headers(bindings PRIVATE <pybind11/eigen.h> <pybind11/stl.h>)
endif()
target_link_libraries(_core PRIVATE bindings)

# One copy of the kernels per instruction set. None may see Eigen, whose inline functions the
# linker could then pick for a processor that cannot run them.
function(add_kernels name)
  add_library(kernels_${name} OBJECT cpp/linalg/simd/table.cpp)
  target_compile_definitions(kernels_${name} PRIVATE MVB_KERNEL_TABLE=kernels_${name}
                                                     MVB_KERNEL_NAME="${name}")
  target_compile_options(kernels_${name} PRIVATE -O3 -ffp-contract=fast -fno-trapping-math ${ARGN})
  target_link_libraries(_core PRIVATE kernels_${name})
endfunction()

add_kernels(portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  add_kernels(avx2 -mavx2 -mfma)
  add_kernels(avx512 -mavx2 -mfma -mavx512f -mavx512dq -mavx512vl -mprefer-vector-width=512)
  target_compile_definitions(_core PRIVATE MVB_X86_KERNELS)
endif()

install(TARGETS _core DESTINATION mvb)
