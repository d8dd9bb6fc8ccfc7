#pragma once

// What the operating system and the processor say of the machine.

namespace mvb {

// In bytes; infinite if unknown.
double physical_memory();

// Whether the kernels of these x86-64 instruction sets can run.
bool runs_avx2();
bool runs_avx512();

}  // namespace mvb
