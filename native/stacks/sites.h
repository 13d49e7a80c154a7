// Each distinct stack is stored once, and known by its number.
#pragma once

#include "stacks/trace.h"

namespace mpatrol {

constexpr size_t kMeters = 4;

enum class Origin : uint8_t { Unknown, Registration, Other };

struct Site {
  Site* nextInBucket;
  uint64_t hash;
  SiteId id;
  uint32_t generation;  // of the modules that its frames refer to
  uint32_t depth;
  std::atomic<uint32_t> sampledIn;  // the round of sampling that `samples` counts
  std::atomic<uint32_t> samples;
  std::atomic<Origin> origin;

  // Guarded by the meters' lock.
  struct {
    size_t blocks;
    size_t bytes;
  } tallies[kMeters];

  // Addresses inside instructions, innermost first.
  const Address* frames() const { return reinterpret_cast<const Address*>(this + 1); }
};

// Site 0 is the empty stack. Past `kFullSites`, a new stack is cut to its innermost frames.
constexpr size_t kFullSites = 200'000;

Site& intern(const Trace& trace);
Site& siteOf(SiteId id);
size_t siteCount();

void forSiteLocks(LockAction action);

}  // namespace mpatrol
