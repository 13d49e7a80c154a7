// The latest census. It has a number for each of its candidates, and then for each wrapper.
#pragma once

#include "leaks/candidates.h"
#include "node/wrappers.h"

namespace mpatrol {

struct LatestCensus : Census {
  InternalVector<Candidate> candidates;
  InternalVector<JsWrapper> wrappers;

  uint32_t firstWrapper() const { return static_cast<uint32_t>(candidates.size()); }
  uint32_t size() const { return static_cast<uint32_t>(candidates.size() + wrappers.size()); }
  const JsWrapper& wrapper(uint32_t number) const { return wrappers[number - firstWrapper()]; }

  // Whether it is a reference of the main thread, and has not been released since.
  bool isReference(uint32_t number) const;
  // The object of a wrapper or of such a reference; otherwise null.
  napi_value objectOf(napi_env env, uint32_t number) const;
};

extern LatestCensus census;

}  // namespace mpatrol
