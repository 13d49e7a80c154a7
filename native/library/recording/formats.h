// The profile, which mprof reads, and the trace, which mptrace reads. docs/commands.md has their formats.
#pragma once

#include "library/files/output.h"
#include "library/recording/recording.h"
#include "library/symbols/symbols.h"

namespace mpatrol::library {

// A frame as both hold it. A text is null where it is not known.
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

// Small, medium, large and larger.
constexpr unsigned kProfileClasses = 4;

// Returns the size class that the block was counted in.
unsigned profileAllocation(SiteId site, size_t size);
void profileRelease(SiteId site, size_t size, unsigned sizeClass);

bool hasProfile();
// Replaces the file's contents with all that has been counted.
void saveProfile();
// The next save opens the file anew.
void closeProfile();

// The first event opens the file.
void traceAllocation(const Recorded& block);
void traceResize(const Recorded& block, size_t oldSize);
void traceRelease(const Recorded& block);

bool hasTrace();
void endTrace();
// Lets go of the file without writing to it. The next event starts a new one.
void dropTrace();

}  // namespace mpatrol::library
