#include "library/calls/memory.h"

#include <cstring>

#include "heap/settings.h"
#include "library/blocks/accounts.h"
#include "library/calls/turn.h"
#include "library/errors/diagnostic.h"
#include "library/log/entries.h"

namespace mpatrol::library {
namespace {

Range coreCode;

bool seeksRange(const Operands& operands) { return operands.work == Operands::kFind && operands.hasSecond(); }
bool forbidsOverlap(__mp_alloctype type) { return type == MP_AT_MEMCPY || type == MP_AT_MEMCCPY; }

bool hasNull(const Operands& operands) {
  const bool usesSecond = operands.hasSecond() && (!seeksRange(operands) || operands.soughtSize != 0);
  return operands.first == nullptr || (usesSecond && operands.second == nullptr);
}

void count(const Operands& operands, size_t bytes) {
  std::atomic<size_t>* const counters[] = {&totals.set, &totals.copied, &totals.located, &totals.compared};
  counters[operands.work]->fetch_add(bytes, std::memory_order_relaxed);
}

void logOperation(Call& call, const Operands& operands) {
  constexpr const char* kLabels[] = {"MEMSET", "MEMCOPY", "MEMFIND", "MEMCMP"};
  Output& out = beginEntry(kLabels[operands.work], call);
  const auto putPointer = [&out](const void* pointer) {
    out.putAddress(addressOf(pointer));
    out.put(", ");
  };
  if (operands.work == Operands::kCopy) putPointer(operands.second);
  putPointer(operands.first);
  if (operands.work == Operands::kCompare) putPointer(operands.second);
  out.putBytes(operands.size);
  if (seeksRange(operands)) {
    out.put(", ");
    putPointer(operands.second);
    out.putBytes(operands.soughtSize);
  }
  if (operands.byte >= 0) out.print(", 0x%02X", operands.byte);
  endEntry(call);
}

// Under Jest a null pointer is left to crash, which fails the test.
bool isSuspect(const Operands& operands) {
  return operands.size == 0 ? options.on(Option::CheckMemory) : hasNull(operands) && !settings.hosted;
}

bool needsScreening(const Operands& operands) { return options.on(Option::LogMemory) || isSuspect(operands); }

// All but the bounds. It needs a turn.
void screen(Call& call, const Operands& operands) {
  if (options.on(Option::LogMemory)) logOperation(call, operands);
  if (!isSuspect(operands) || (operands.size == 0 && !isDirect(call))) return;
  if (hasNull(operands)) return diagnose(MP_ET_NULOPN, {}, "attempt to perform operation on a NULL pointer");
  diagnose(MP_ET_ZEROPN, {}, "attempt to perform operation of length 0");
}

// memchr and memccpy stop at the byte that they look for.
size_t reachOf(const Operands& operands) {
  if (operands.work == Operands::kSet || operands.byte < 0 || hasNull(operands)) return operands.size;
  const void* bytes = operands.hasSecond() ? operands.second : operands.first;
  const void* found = memchr(bytes, operands.byte, std::min(operands.size, Operation::roomAt(bytes)));
  return found == nullptr ? operands.size : addressOf(found) - addressOf(bytes) + 1;
}

bool isInBounds(__mp_alloctype type, const Operands& operands, size_t size) {
  if (size > Operation::roomFor(operands.first, size)) return false;
  if (!operands.hasSecond()) return true;
  const Address first = addressOf(operands.first);
  const Address second = addressOf(operands.second);
  const bool overlaps = forbidsOverlap(type) && std::max(first, second) - std::min(first, second) < size;
  const size_t secondSize = seeksRange(operands) ? operands.soughtSize : size;
  return !overlaps && secondSize <= Operation::roomFor(operands.second, secondSize);
}

size_t checkBounds(const Call& call, const Operands& operands, size_t size) {
  Operation operation(call.name, MisuseCode::RNGOVF, call.request.caller);
  const bool writes = operands.work == Operands::kSet || operands.work == Operands::kCopy;
  size_t permitted = writes ? operation.writable(operands.first, size) : operation.readable(operands.first, size);
  if (seeksRange(operands)) {
    return operation.readable(operands.second, operands.soughtSize) == operands.soughtSize ? permitted : 0;
  }
  if (operands.hasSecond()) permitted = std::min(permitted, operation.readable(operands.second, size));
  if (forbidsOverlap(call.type)) operation.expectApart(operands.first, operands.second, size);
  return permitted;
}

bool onOperation(const char* name, const Registers& caller, const Operands& operands) {
  if (coreCode.contains(caller.pc) || thisThread().coreAtWork) return true;
  count(operands, operands.size);
  if (MP_LIKELY(!needsScreening(operands))) return true;
  Call call{MP_AT_MAX, name, {caller, Kind::Malloc}, {}};
  if (!takeStack(call)) return true;
  const Turn turn(call);
  screen(call, operands);
  return !call.refused || operands.size == 0;
}

}  // namespace

size_t admit(__mp_alloctype type, const Registers& wrapper, const __mp_source& source, const Operands& operands) {
  size_t size = reachOf(operands);
  if (needsScreening(operands) || options.checkUpper != 0 || !isInBounds(type, operands, size)) {
    Call call = callOf(type, wrapper, source);
    takeStack(call);
    const Turn turn(call);
    screen(call, operands);
    if (!call.refused) size = checkBounds(call, operands, size);
    if (call.refused) size = 0;
  }
  count(operands, size);
  return size;
}

void observeMemoryOperations() {
  if (settings.hosted && !options.on(Option::LogMemory) && !options.on(Option::CheckMemory)) return;
  coreCode = moduleAt(addressOf(&coreCode))->range;
  operationObserver = onOperation;
}

}  // namespace mpatrol::library
