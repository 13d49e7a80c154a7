// Every detector ends here.
#pragma once

#include "checks/detail.h"
#include "checks/loans.h"
#include "stacks/trace.h"

namespace mpatrol {

enum class MisuseCode : uint8_t {
  ALLOVF,
  FRDCOR,
  FRDOPN,
  HSCOPE,
  ILLMEM,
  INCOMP,
  MISMAT,
  NOTALL,
  PRVFRD,
  RNGOVF,
  RNGOVL,
  STROVF,
  THREAD,
  UNINIT
};
enum class Access : uint8_t { Read, Write, Release, Call };

const char* nameOf(MisuseCode code);
const char* nameOf(Access access);

struct Moment {
  Event event = 0;
  uint32_t call = 0;
};

// What a detector saw.
struct Incident {
  MisuseCode code;
  Access access;
  const char* operation;  // null for a plain load or store
  Slot slot;              // none where the address is in no block
  bool freed;
  Range range;              // the damaged bytes, those that the call covered, or the pointer released
  const Trace* trace;       // null for damage that was found after the fact
  Address source = 0;       // for RNGOVL, where the other range starts
  void* context = nullptr;  // for the observer, from whoever began the operation
  bool lingers = false;     // nothing was seen to touch the block: pending work only pointed to it
  Detail detail = {};
  Moment earlier = {};  // when it was done, unless that is now
};

// The bytes around the damage.
struct Dump {
  static constexpr size_t kBytes = 128;

  ptrdiff_t start;
  size_t size;
  uint8_t bytes[kBytes];
  bool damaged[kBytes];
};

// An incident as it is kept. It stands by itself, since the block's record will be used again.
struct Misuse {
  MisuseCode code;
  Access access;
  const char* operation;
  size_t count;
  Event event;
  bool inFinalizer;
  bool traced;
  SiteId site;
  uint32_t call;
  size_t length;
  Detail detail;

  const Block* identity;  // null without a block, and then the rest is unset
  Event blockEvent;
  size_t blockSize;
  Kind blockKind;
  bool blockFreed;
  bool seldomRead;  // routine checks pass over it
  SiteId blockSite;
  SiteId freeSite;
  uint32_t freeCall;
  uint32_t blockCall;
  SiteId callee;  // stands for the function after whose return a Buffer was found damaged
  ptrdiff_t offset;
  Dump dump;

  Loan loan;  // has no block unless this one was lent and collected
  bool lingers;
};

// When set, it is told of every incident that counts. It returns true if the incident need not be kept for the worker.
extern std::atomic<bool (*)(const Incident&)> incidentObserver;

// Safe in a handler for a fault in the program's own code. The block's record may be Busy, if the caller made it so.
void report(Thread& thread, const Incident& incident);

bool hasMisuse();

// Hands each kept misuse to `take`, under a lock, and forgets it.
void drainMisuse(Visitor<const Misuse&> take);
// For a process that may be dying: takes no lock, and forgets nothing.
void peekAtMisuse(Visitor<const Misuse&> take);

void forMisuseLocks(LockAction action);

// Which call from Node freed a block that an earlier call made. Each costs a JavaScript stack, so only the first
// few of a test are kept.
constexpr int32_t kFreeingCallsPerTest = 32;
extern std::atomic<int32_t> freeingCallsLeft;

void keepFreeingCall(Thread& thread, const Block& block);

MP_INLINE void noteFreeingCall(Thread& thread, const Block& block) {
  const bool byLaterCall = thread.call.serial != 0 && thread.call.serial != block.call;
  if (byLaterCall && freeingCallsLeft.load(std::memory_order_relaxed) > 0) keepFreeingCall(thread, block);
}

}  // namespace mpatrol
