// The latest census. It has a number for each of its candidates, and then for each wrapper.
#pragma once

#include "leaks/candidates.h"
#include "node/census/wrappers.h"

namespace mpatrol {

struct LatestCensus : Census {
  InternalVector<Candidate> candidates;
  // One for each candidate, and empty for most. The data of a V8 addon's wrapper has a weak one to that wrapper.
  InternalVector<Reference> references;
  InternalVector<JsWrapper> wrappers;

  size_t firstWrapper() const { return candidates.size(); }
  size_t size() const { return candidates.size() + wrappers.size(); }
  JsWrapper& wrapper(size_t number) const { return wrappers[number - firstWrapper()]; }

  // The object of a wrapper or of a reference; otherwise null.
  napi_value objectOf(napi_env env, size_t number) const;
};

extern LatestCensus census;

}  // namespace mpatrol
