# The core for a system whose Python is not at hand: every file compiled, and all but the bindings
# linked into the check of the kernels. .ci/platforms drives it.
cmake_minimum_required(VERSION 3.20)
project(mvb_cross LANGUAGES CXX)

set(MVB_HEADERS "" CACHE STRING "The folders of the headers of Eigen, pybind11 and Python")
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
cmake_path(SET root NORMALIZE ${CMAKE_CURRENT_SOURCE_DIR}/../..)

find_package(Threads REQUIRED)
include_directories(${root}/cpp)
include_directories(SYSTEM ${MVB_HEADERS})
add_compile_options(-Wall -Wextra -Werror -DNDEBUG $<$<BOOL:${MINGW}>:-Wa,-mbig-obj>)

file(GLOB sources ${root}/cpp/*/*.cpp)
list(FILTER sources EXCLUDE REGEX "/cpp/bindings/[^/]*$")
add_executable(check_kernels ${root}/tests/core/check_kernels.cpp ${sources})
target_link_libraries(check_kernels PRIVATE Threads::Threads)
target_precompile_headers(check_kernels PRIVATE <Eigen/Core> <functional> <memory> <vector>)
include(${root}/cpp/linalg/simd/kernels.cmake)
link_kernels(check_kernels)

file(GLOB binding_sources ${root}/cpp/bindings/*.cpp)
add_library(bindings OBJECT ${binding_sources})
set_target_properties(bindings PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
