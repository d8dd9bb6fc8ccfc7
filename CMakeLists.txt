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
if(MINGW)
  # Python's headers before 3.12 detect 64 bits under MSVC alone. Users have none of MinGW's DLLs.
  add_compile_definitions(MS_WIN64=)
  add_compile_options(-Wa,-mbig-obj)
  add_link_options(-static)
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

include(cpp/linalg/simd/kernels.cmake)
link_kernels(_core)

install(TARGETS _core DESTINATION mvb)
