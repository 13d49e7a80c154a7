// Limits that the core has run into. TypeScript words them, and knows them by name.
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
  kClosedPagesUnread = 1 << 7,
  // What an unknown version of Node may lack.
  kNoStackTraces = 1 << 8,
  kNoCollectionEvents = 1 << 9,
  kNoV8Hooks = 1 << 10,
  kHandlesUnseen = 1 << 11,
  kWrappersUnseen = 1 << 12,
  kOwnMappingsUnseen = 1 << 13,
  kLoansUnseen = 1 << 14,
  kWatchExhausted = 1 << 15,
  kNapiRulesUnseen = 1 << 16,
  kUnwrittenUnseen = 1 << 17,
};

inline const char* nameOf(Notice notice) {
  static constexpr const char* kNames[] = {
      "mappingsExhausted",   "sitesExhausted",        "findingsDropped",   "callbacksExhausted", "threadNotStopped",
      "symbolsNotRepointed", "addressSpaceExhausted", "closedPagesUnread", "noStackTraces",      "noCollectionEvents",
      "noV8Hooks",           "handlesUnseen",         "wrappersUnseen",    "ownMappingsUnseen",  "loansUnseen",
      "watchExhausted",      "napiRulesUnseen",       "unwrittenUnseen"};
  return kNames[__builtin_ctz(notice)];
}

inline std::atomic<uint32_t> pendingNotices;

inline void raiseNotice(Notice notice) { pendingNotices.fetch_or(notice, std::memory_order_relaxed); }

}  // namespace mpatrol
