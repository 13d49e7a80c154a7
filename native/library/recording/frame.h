// A frame as profiles and traces hold it.
#pragma once

#include "library/files/output.h"
#include "library/symbols/symbols.h"

namespace mpatrol::library {

// Null where it is not known.
struct NamedFrame {
  const char* name;
  const char* module;
  Address offset;
};

inline NamedFrame nameFrame(Address pc, uint32_t generation) {
  const Function function = functionAt(pc, generation);
  if (function.module == nullptr) return {nullptr, nullptr, pc};
  return {function.name, pathOf(*function.module), pc - function.module->base};
}

inline void putFrame(Output& out, const NamedFrame& frame) {
  out.putText(frame.name);
  out.putText(frame.module);
  out.putNumber(frame.offset);
}

}  // namespace mpatrol::library
