# One copy of the kernels per instruction set. None may see Eigen, whose inline functions the
# linker could then pick for a processor that cannot run them.

include(CheckCXXSymbolExists)
# The compiler knows its target even in a cross build. A universal macOS build has neither.
check_cxx_symbol_exists(__x86_64__ "" MVB_FOR_X86_64)
check_cxx_symbol_exists(__aarch64__ "" MVB_FOR_AARCH64)

function(add_kernels target name)
  add_library(kernels_${name} OBJECT ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/table.cpp
                                     ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/../../solver/simd/table.cpp)
  target_compile_definitions(kernels_${name} PRIVATE MVB_KERNEL_TABLE=kernels_${name}
                                                     MVB_SWEEP_TABLE=sweeps_${name}
                                                     MVB_KERNEL_NAME="${name}")
  target_compile_options(kernels_${name} PRIVATE -O3 -ffp-contract=fast -fno-trapping-math
                                                 -fno-math-errno ${ARGN})
  target_link_libraries(${target} PRIVATE kernels_${name})
endfunction()

function(link_kernels target)
  add_kernels(${target} portable)
  if(MVB_FOR_X86_64)
    set(avx2 -mavx2 -mfma)
    if(MINGW AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
      # On Windows, GCC spills wide registers by aligned moves to a stack that it has not aligned.
      list(APPEND avx2 -Wa,-muse-unaligned-vector-move)
    endif()
    add_kernels(${target} avx2 ${avx2})
    add_kernels(${target} avx512 ${avx2} -mavx512f -mavx512dq -mavx512vl -mprefer-vector-width=512)
    target_compile_definitions(${target} PRIVATE MVB_X86_KERNELS)
  elseif(MVB_FOR_AARCH64)
    # GCC's early scheduling would spill the tiles, which fill the registers.
    add_kernels(${target} neon -DMVB_NEON $<$<CXX_COMPILER_ID:GNU>:-fno-schedule-insns>)
    target_compile_definitions(${target} PRIVATE MVB_NEON_KERNELS)
  endif()
endfunction()
