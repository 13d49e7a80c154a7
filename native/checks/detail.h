// Tells apart the faults that share a code, or a signal. TypeScript words each, and knows what its numbers count.
#pragma once

#include <cstddef>
#include <cstdint>

namespace mpatrol {

enum class DetailName : uint8_t {
  None,
  DeleteSize,
  DeleteAlignment,
  StackFrame,
  StackObject,
  KnownObject,
  FortifiedOffer,
  StringOverlap,
  FormatOverlap,
  PoolThread,
  AddonThread,
  OtherJavaScriptThread,
  EndedEnvironment,
  ValueAfterScope,
  ArgumentAfterCall,
  ScopeOutOfOrder,
  ScopeNotOpen,
  ScopeLeftOpen,
  HandleAfterRelease,
  HandleReleasedAgain,
  WorkStillQueued,
  ExternalTooLong,
  PartlyWritten,
  UnwrittenPointer,
  FreedPointer,
  GuardPointer,
  SmashedStack,
  UnloadedCode,
};

inline const char* nameOf(DetailName name) {
  static constexpr const char* kNames[] = {"none",
                                           "deleteSize",
                                           "deleteAlignment",
                                           "stackFrame",
                                           "stackObject",
                                           "knownObject",
                                           "fortifiedOffer",
                                           "stringOverlap",
                                           "formatOverlap",
                                           "poolThread",
                                           "addonThread",
                                           "otherJavaScriptThread",
                                           "endedEnvironment",
                                           "valueAfterScope",
                                           "argumentAfterCall",
                                           "scopeOutOfOrder",
                                           "scopeNotOpen",
                                           "scopeLeftOpen",
                                           "handleAfterRelease",
                                           "handleReleasedAgain",
                                           "workStillQueued",
                                           "externalTooLong",
                                           "partlyWritten",
                                           "unwrittenPointer",
                                           "freedPointer",
                                           "guardPointer",
                                           "smashedStack",
                                           "unloadedCode"};
  return kNames[static_cast<size_t>(name)];
}

struct Detail {
  DetailName what = DetailName::None;
  size_t given = 0;
  size_t limit = 0;

  explicit operator bool() const { return what != DetailName::None; }
};

}  // namespace mpatrol
