#include "library/calls/allocation.h"

#include "checks/ranges.h"
#include "heap/settings.h"
#include "interpose/checked.h"
#include "library/blocks/accounts.h"
#include "library/calls/retire.h"
#include "library/calls/scopes.h"
#include "library/calls/supply.h"
#include "library/errors/diagnostic.h"
#include "library/log/entries.h"
#include "platform/system.h"

namespace mpatrol::library {
namespace {

constexpr size_t kCopying = kNoValue - 1;

void warnOfOddRequest(const Call& call) {
  if (call.request.size == 0) diagnose(MP_ET_ALLZER, {}, "attempt to create an allocation of size 0");
  if (call.type != MP_AT_MEMALIGN) return;
  const size_t asked = call.request.kind == Kind::PosixMemalign ? call.request.alignment : call.request.alignmentAsked;
  if (asked == 0) {
    diagnose(MP_ET_ZERALN, {}, "alignment 0 is invalid");
  } else if (!isPowerOfTwo(asked)) {
    diagnose(MP_ET_BADALN, {}, "alignment %zu is not a power of two", asked);
  } else if (asked > pageSize()) {
    diagnose(MP_ET_MAXALN, {}, "alignment %zu is greater than the system page size", asked);
  }
}

void logAllocation(Call& call, uint64_t index) {
  Output& out = beginEntry("ALLOC", call);
  out.print("%lu, ", index);
  out.putBytes(call.request.size);
  out.put(", ");
  out.putBytes(alignmentOf(call));
  endEntry(call);
}

void* attempt(Call& call, const Attribution& attribution) {
  const Turn turn(call);
  const bool owned = attribution.site != nullptr;
  const uint64_t index = owned ? ++totals.allocations : 0;
  if (owned && options.on(Option::CheckAllocs) && isDirect(call)) warnOfOddRequest(call);
  // Under Jest a block of 0 bytes has no usable byte.
  if (call.request.size == 0 && !settings.hosted) call.request.size = call.type == MP_AT_PVALLOC ? pageSize() : 1;
  if (owned && options.on(Option::LogAllocs)) logAllocation(call, index);

  const Slot slot = isGranted(call, attribution, 0) ? obtain(turn.thread(), call, attribution, 0) : Slot{};
  void* block = slot ? commitBlock(turn.thread(), *slot.block, attribution) : nullptr;
  if (slot && owned) enterBlock(slot, call, index);
  if (slot && owned && isScoped(call.type)) addScoped(slot, call.source.scope);
  logResult(call, block);
  if (owned && index == options[Option::AllocStop] && !options.on(Option::ReallocStop)) stop();
  return block;
}

// Returns false, after an error, for what cannot be copied.
bool measure(Call& call, const char* text, size_t limit, size_t& length) {
  const Turn turn(call);
  if (text == nullptr && limit != 0) {
    diagnose(MP_ET_NULOPN, {}, "attempt to perform operation on a NULL pointer");
  } else if (limit != 0) {
    length = Operation(call.name, MisuseCode::STROVF, call.request.caller).lengthOf(text, limit);
  }
  return !call.refused;
}

}  // namespace

void* makeFor(Call& call, const Attribution& attribution) {
  for (unsigned attempts = 1;; attempts++) {
    void* block = attempt(call, attribution);
    if (block != nullptr || !recovers(call, attempts)) return block;
  }
}

void* serveAllocation(Call& call, const Attribution& attribution) {
  const Bracket bracket(call, kNoValue, call.request.size, alignmentOf(call));
  return bracket.close(makeFor(call, attribution));
}

char* serveCopy(Call& call, const char* text, size_t limit) {
  call.request.alignment = kUnaligned;
  const Attribution attribution = attributeCall(call);
  const Bracket bracket(call, addressOf(text), kCopying, kUnaligned);
  size_t length = 0;
  char* copy = nullptr;
  if (measure(call, text, limit, length)) {
    call.request.size = length + 1;
    copy = static_cast<char*>(makeFor(call, attribution));
  }
  if (copy != nullptr) {
    rawMove(copy, text, length);
    copy[length] = '\0';
  }
  return static_cast<char*>(bracket.close(copy));
}

}  // namespace mpatrol::library
