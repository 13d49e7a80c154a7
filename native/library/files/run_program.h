#pragma once

#include <cstddef>

namespace mpatrol::library {

// Runs a program from PATH, without the core, and waits for it. `arguments` ends with null. Where `output` is given,
// it receives the start of the standard output and a NUL. Returns whether the program ran and did not fail.
bool runProgram(const char* const* arguments, char* output = nullptr, size_t capacity = 0);

}  // namespace mpatrol::library
