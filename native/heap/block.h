#pragma once

#include <atomic>

#include "platform/address.h"
#include "platform/lock.h"

namespace mpatrol {

using SiteId = uint32_t;
using Event = uint64_t;

enum class State : uint8_t {
  Empty,  // the slot has held nothing since its pages were fresh
  Busy,   // one thread is changing or inspecting it
  Live,
  Freed,  // in quarantine
  Spare,  // freed, and ready to be used again
};

// What made a block.
enum class Kind : uint8_t {
#define MP_KIND(name, text) name,
#include "heap/kinds.inc"
};

inline const char* nameOf(Kind kind) {
  static constexpr const char* kNames[] = {
#define MP_KIND(name, text) text,
#include "heap/kinds.inc"
  };
  return kNames[static_cast<size_t>(kind)];
}

constexpr bool isHandleKind(Kind kind) { return kind >= Kind::Reference; }

enum BlockFlag : uint16_t {
  kOwned = 1 << 0,
  kLoading = 1 << 1,         // made while loading: checked, but never counted or leaked
  kReported = 1 << 2,        // damage to its guards belongs to a finding that exists already
  kOpened = 1 << 3,          // a fault has unprotected one of its pages
  kDismissed = 1 << 4,       // already judged: later scans pass over it
  kLost = 1 << 5,            // judged lost, so what it points to is not thereby reachable
  kHandle = 1 << 6,          // Node's block behind a handle that owned code must release
  kHidden = 1 << 7,          // a root only while its handle is reachable
  kPinned = 1 << 8,          // kept where no scan looks: by Node, or by the statics of an unloaded library
  kForeign = 1 << 9,         // unowned, yet not Node's own: thread-local storage, or tooling
  kCandidate = 1 << 10,      // during a scan
  kVectorStorage = 1 << 11,  // during a scan: only a vector points to it, so its spare capacity is not read
  kViewed = 1 << 12,         // a binary that did not make it has wrapped it in an external buffer
  kAged = 1 << 13,           // freed so long ago that routine checks pass over it
  kFastPath = 1 << 14,       // laid out as heap/fast_path.h says
  kRecorded = 1 << 15,       // the C library keeps its fields beside it
};

// The record of one slot. It lies out of band, where no overflow reaches it and no scan sees it. Only the thread
// that made the state Busy may change the other fields, flags and mark aside.
struct Block {
  Address address;
  size_t size;
  Event event;  // when it was made
  Block* next;  // in a list of freed blocks; for a live handle, a hidden block that goes with it
  SiteId site;  // 0 unless owned
  union {
    SiteId freeSite;
    uint32_t alignmentOfNew;  // until it is freed: what an aligned `new` was given, or 0
  };
  uint32_t call;  // the call from Node during which it was made
  std::atomic<uint16_t> flags;
  std::atomic<State> state;
  Kind kind : 5;
  uint8_t style : 3;

  Address end() const { return address + size; }
  bool has(uint16_t flag) const { return (flags.load(std::memory_order_relaxed) & flag) != 0; }
  void set(uint16_t flag) { flags.fetch_or(flag, std::memory_order_relaxed); }
  void clear(uint16_t flag) { flags.fetch_and(static_cast<uint16_t>(~flag), std::memory_order_relaxed); }
  State current() const { return state.load(std::memory_order_acquire); }
  // Owned code has made it, as a block or as a handle, and has not released it.
  bool isLiveResource() const { return current() == State::Live && has(kOwned | kHandle); }
  void publish(State now) { state.store(now, std::memory_order_release); }

  MP_INLINE bool tryClaim(State expected) {
    return state.compare_exchange_strong(expected, State::Busy, std::memory_order_acquire);
  }

  // The thread in whose cache or quarantine a block lies takes it with no atomic exchange, which would cost as much as
  // all the rest of a call. Another thread holds such a block only to report it, and gives it back with `letGo`.
  MP_INLINE void awaitVisitor() const {
    for (Backoff backoff; MP_UNLIKELY(current() == State::Busy);) backoff.wait();
  }

  void letGo(State before) {
    State busy = State::Busy;
    state.compare_exchange_strong(busy, before, std::memory_order_release);
  }

  // Makes the block Busy, waiting for whoever has it, and returns the state that it had.
  MP_INLINE State claim() {
    State before = state.exchange(State::Busy, std::memory_order_acquire);
    for (Backoff backoff; MP_UNLIKELY(before == State::Busy); backoff.wait()) {
      before = state.exchange(State::Busy, std::memory_order_acquire);
    }
    return before;
  }
};

static_assert(sizeof(Block) == 48);

// It may be null.
MP_INLINE void prefetchRecord(const Block* block) {
  __builtin_prefetch(block, 1);
  __builtin_prefetch(pointerTo(addressOf(block) + sizeof(Block) - 1), 1);
}

struct Tally {
  size_t count;
  size_t bytes;

  void add(size_t size) { *this = {count + 1, bytes + size}; }
  void remove(size_t size) { *this = {count - 1, bytes - size}; }
};

// Allocations only read the clock and snapshots advance it, so threads never contend for it.
inline std::atomic<Event> eventClock{1};

inline Event now() { return eventClock.load(std::memory_order_relaxed); }

// Whatever is made from here on has a later event than the one returned.
inline Event takeSnapshot() { return eventClock.fetch_add(1); }

}  // namespace mpatrol
