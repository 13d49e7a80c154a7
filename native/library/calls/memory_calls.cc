#include "library/calls/memory_calls.h"

#include "library/blocks/totals.h"
#include "library/calls/locked_call.h"
#include "library/calls/scoped_blocks.h"
#include "library/errors/diagnostic.h"
#include "library/log/log.h"

namespace mpatrol::library {
namespace {

Range coreCode;

bool seeksRange(const Operands& operands) { return operands.work == Operands::kFind && operands.hasSecond(); }

bool hasNull(const Operands& operands) {
  const bool usesSecond = operands.hasSecond() && (!seeksRange(operands) || operands.soughtSize != 0);
  return operands.first == nullptr || (usesSecond && operands.second == nullptr);
}

void logOperation(Call& call, const Operands& operands) {
  constexpr const char* kLabels[] = {"MEMSET", "MEMCOPY", "MEMFIND", "MEMCMP"};
  Output& out = beginEntry(kLabels[operands.work], call);
  const auto putPointer = [&out](const void* pointer) { out.print(MP_ADDRESS ", ", addressOf(pointer)); };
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

// Where bad calls go ahead, a null pointer is left to crash.
bool isSuspect(const Operands& operands) {
  return operands.size == 0 ? options.on(Option::CheckMemory) : hasNull(operands) && policy.refusesBadCalls;
}

bool needsScreening(const Operands& operands) { return options.on(Option::LogMemory) || isSuspect(operands); }

// Returns whether the call is to go ahead.
bool screen(Call& call, const Operands& operands) {
  const LockedCall locked(call);
  if (options.on(Option::LogMemory)) logOperation(call, operands);
  if (!isSuspect(operands) || (operands.size == 0 && !isDirect(call))) return true;
  if (hasNull(operands)) {
    diagnose(MP_ET_NULOPN, {}, "attempt to perform operation on a NULL pointer");
  } else {
    diagnose(MP_ET_ZEROPN, {}, "attempt to perform operation of length 0");
  }
  return !call.refused;
}

bool onOperation(const char* name, const Registers& caller, const Operands& operands) {
  if (coreCode.contains(caller.pc) || thisThread().coreAtWork) return true;
  countBytes(operands.work, operands.size);
  if (MP_LIKELY(!needsScreening(operands))) return true;
  Call call{MP_AT_MAX, name, {caller, Kind::Malloc}, {}};
  return !takeStack(call) || screen(call, operands) || operands.size == 0;
}

}  // namespace

bool admit(Call& call, const Operands& operands) {
  const bool hasChores = options.checkUpper != 0 || hasScopedBelow(call.request.caller.sp);
  if (MP_LIKELY(!needsScreening(operands) && !hasChores)) return true;
  takeStack(call);
  return screen(call, operands);
}

void countBytes(Operands::Work work, size_t bytes) {
  std::atomic<size_t>* const counters[] = {&totals.set, &totals.copied, &totals.located, &totals.compared};
  counters[work]->fetch_add(bytes, std::memory_order_relaxed);
}

void observeMemoryOperations() {
  if (policy.reportsToWorker && !options.on(Option::LogMemory) && !options.on(Option::CheckMemory)) return;
  coreCode = moduleAt(addressOf(&coreCode))->range;
  operationObserver = onOperation;
}

}  // namespace mpatrol::library
