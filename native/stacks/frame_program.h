#pragma once

#include "stacks/dwarf_reader.h"
#include "stacks/unwind_tables.h"

namespace mpatrol {

// What a common information entry says about all of its functions.
struct FrameConventions {
  uint64_t codeFactor;
  int64_t dataFactor;
  uint64_t returnRegister;
};

// Runs the common instructions and then a function's own, up to `distance` bytes into the function.
UnwindRule runFrameProgram(const FrameConventions& conventions, DwarfReader common, DwarfReader own, uint64_t distance);

}  // namespace mpatrol
