#include "library/calls/memory.h"

#include <cstring>

#include "checks/ranges.h"
#include "heap/settings.h"
#include "library/blocks/accounts.h"
#include "library/calls/turn.h"
#include "library/errors/diagnostic.h"
#include "library/log/entries.h"

namespace mpatrol::library {
namespace {

enum class Family : uint8_t { Set, Copy, Find, Compare };

Family familyOf(__mp_alloctype type) {
  if (type <= MP_AT_BZERO) return Family::Set;
  if (type <= MP_AT_BCOPY) return Family::Copy;
  return type <= MP_AT_MEMMEM ? Family::Find : Family::Compare;
}

bool hasSecond(__mp_alloctype type) { return familyOf(type) != Family::Set && type != MP_AT_MEMCHR; }
bool forbidsOverlap(__mp_alloctype type) { return type == MP_AT_MEMCPY || type == MP_AT_MEMCCPY; }

bool hasNull(__mp_alloctype type, const Operands& operands) {
  return operands.first == nullptr || (hasSecond(type) && operands.second == nullptr);
}

void count(__mp_alloctype type, size_t bytes) {
  std::atomic<size_t>* const counters[] = {&totals.set, &totals.copied, &totals.located, &totals.compared};
  counters[static_cast<size_t>(familyOf(type))]->fetch_add(bytes, std::memory_order_relaxed);
}

void logOperation(Call& call, const Operands& operands) {
  constexpr const char* kLabels[] = {"MEMSET", "MEMCOPY", "MEMFIND", "MEMCMP"};
  const Family family = familyOf(call.type);
  Output& out = beginEntry(kLabels[static_cast<size_t>(family)], call);
  const auto putPointer = [&out](const void* pointer) {
    out.putAddress(addressOf(pointer));
    out.put(", ");
  };
  if (family == Family::Copy) putPointer(operands.second);
  putPointer(operands.first);
  if (family == Family::Compare) putPointer(operands.second);
  out.putBytes(operands.size);
  if (call.type == MP_AT_MEMMEM) {
    out.put(", ");
    putPointer(operands.second);
    out.putBytes(operands.secondSize);
  } else if (!hasSecond(call.type) || call.type == MP_AT_MEMCCPY) {
    out.print(", 0x%02X", static_cast<uint8_t>(operands.byte));
  }
  endEntry(call);
}

bool needsScreening(__mp_alloctype type, const Operands& operands) {
  if (options.on(Option::LogMemory)) return true;
  // Under Jest a null pointer is left to crash, which fails the test.
  return operands.size == 0 ? options.on(Option::CheckMemory) : hasNull(type, operands) && !settings.hosted;
}

// All but the bounds. It needs a turn.
void screen(Call& call, const Operands& operands) {
  if (options.on(Option::LogMemory)) logOperation(call, operands);
  if (operands.size == 0 ? !options.on(Option::CheckMemory) : settings.hosted) return;
  if (hasNull(call.type, operands)) return diagnose(MP_ET_NULOPN, {}, "attempt to perform operation on a NULL pointer");
  if (operands.size == 0) diagnose(MP_ET_ZEROPN, {}, "attempt to perform operation of length 0");
}

// These two stop at the byte that they look for.
size_t reachOf(__mp_alloctype type, const Operands& operands) {
  if (hasNull(type, operands) || (type != MP_AT_MEMCHR && type != MP_AT_MEMCCPY)) return operands.size;
  const void* bytes = type == MP_AT_MEMCHR ? operands.first : operands.second;
  const void* found = memchr(bytes, operands.byte, std::min(operands.size, Operation::roomAt(bytes)));
  return found == nullptr ? operands.size : addressOf(found) - addressOf(bytes) + 1;
}

bool isInBounds(__mp_alloctype type, const Operands& operands, size_t size) {
  if (size > Operation::roomAt(operands.first)) return false;
  if (!hasSecond(type)) return true;
  const Address first = addressOf(operands.first);
  const Address second = addressOf(operands.second);
  const bool overlaps = forbidsOverlap(type) && std::max(first, second) - std::min(first, second) < size;
  return !overlaps && (type == MP_AT_MEMMEM ? operands.secondSize : size) <= Operation::roomAt(operands.second);
}

size_t checkBounds(const Call& call, const Operands& operands, size_t size) {
  Operation operation(call.name, MisuseCode::RNGOVF, call.request.caller);
  const bool writes = familyOf(call.type) == Family::Set || familyOf(call.type) == Family::Copy;
  size_t permitted = writes ? operation.writable(operands.first, size) : operation.readable(operands.first, size);
  if (call.type == MP_AT_MEMMEM) {
    return operation.readable(operands.second, operands.secondSize) == operands.secondSize ? permitted : 0;
  }
  if (hasSecond(call.type)) permitted = std::min(permitted, operation.readable(operands.second, size));
  if (forbidsOverlap(call.type)) operation.expectApart(operands.first, operands.second, size);
  return permitted;
}

}  // namespace

size_t admit(__mp_alloctype type, const Registers& wrapper, const __mp_source& source, const Operands& operands) {
  size_t size = reachOf(type, operands);
  if (needsScreening(type, operands) || options.checkUpper != 0 || !isInBounds(type, operands, size)) {
    Call call = callOf(type, wrapper, source);
    takeStack(call);
    const Turn turn(call);
    screen(call, operands);
    if (!call.refused) size = checkBounds(call, operands, size);
    if (call.refused) size = 0;
  }
  count(type, size);
  return size;
}

}  // namespace mpatrol::library
