// Limits that the core has run into. The host words them.
#pragma once

#include <atomic>
#include <cstdint>

namespace mpatrol {

enum Notice : uint32_t {
  kMappingsExhausted = 1 << 0,
  kSitesExhausted = 1 << 1,
  kFindingsDropped = 1 << 2,
  kCallbacksExhausted = 1 << 3,
  kThreadNotStopped = 1 << 4,
  kSymbolsNotRepointed = 1 << 5,
  kAddressSpaceExhausted = 1 << 6,
};

inline std::atomic<uint32_t> pendingNotices;

inline void raiseNotice(Notice notice) { pendingNotices.fetch_or(notice, std::memory_order_relaxed); }

}  // namespace mpatrol
