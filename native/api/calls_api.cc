// What the wrappers of mpatrol.h call.
#include <algorithm>
#include <cerrno>

#include "api/heap_api.h"
#include "interpose/memory.h"
#include "library/calls/heap_calls.h"
#include "library/calls/memory_calls.h"
#include "platform/system.h"

using namespace mpatrol;
using namespace mpatrol::library;

namespace {

// By glibc's rules. Returns false for an alignment that cannot be rounded up.
bool shapeRequest(Call& call, size_t size, size_t alignment) {
  Request& request = call.request;
  request.size = size;
  request.zeroed = call.type == MP_AT_CALLOC || call.type == MP_AT_XCALLOC || call.type == MP_AT_RECALLOC;
  request.throws = call.type == MP_AT_NEW || call.type == MP_AT_NEWVEC;
  request.mustStay = call.type == MP_AT_EXPAND;
  if (call.type == MP_AT_VALLOC || call.type == MP_AT_PVALLOC) request.alignment = pageSize();
  if (call.type == MP_AT_PVALLOC) request.size = size > SIZE_MAX - pageSize() ? SIZE_MAX : alignUp(size, pageSize());
  return call.type != MP_AT_MEMALIGN || request.askForAlignment(alignment);
}

// `perform` does the call, and returns how many bytes it went through.
template <typename Perform>
void operate(Call call, const Operands& operands, Perform perform) {
  if (!admit(call, operands)) return;
  Operation operation(call.name, MisuseCode::RNGOVF, call.request.caller, &call);
  const size_t bytes = perform(operation);
  if (!operation.cutShort()) countBytes(operands.work, bytes);
}

}  // namespace

void* __mp_alloc(__mp_alloctype type, size_t size, size_t alignment, const __mp_source* source) {
  Call call = callOf(type, MP_CALLER(), *source);
  if (shapeRequest(call, size, alignment)) return wrapAllocation(call);
  errno = EINVAL;
  return nullptr;
}

char* __mp_strdup(__mp_alloctype type, const char* text, size_t limit, const __mp_source* source) {
  Call call = callOf(type, MP_CALLER(), *source);
  return wrapCopy(call, text, limit);
}

void* __mp_realloc(__mp_alloctype type, void* block, size_t size, const __mp_source* source) {
  Call call = callOf(type, MP_CALLER(), *source);
  shapeRequest(call, size, 0);
  return wrapResize(call, block);
}

void __mp_free(__mp_alloctype type, void* block, const __mp_source* source) {
  Call call = callOf(type, MP_CALLER(), *source);
  takeStack(call);
  wrapRelease(call, block);
}

const __mp_source* __mp_deleting(const __mp_source* source) { return setDeletionSource(source); }

void* __mp_setmem(__mp_alloctype type, void* to, int byte, size_t size, const __mp_source* source) {
  operate(callOf(type, MP_CALLER(), *source), {Operands::kSet, to, size, byte & 0xff}, [&](Operation& operation) {
    setBytes(operation, to, byte, size);
    return size;
  });
  return to;
}

void* __mp_copymem(__mp_alloctype type, void* to, const void* from, int stop, size_t size, const __mp_source* source) {
  const bool stops = type == MP_AT_MEMCCPY;
  const Operands operands{Operands::kCopy, to, size, stops ? stop & 0xff : -1, from};
  void* end = nullptr;
  operate(callOf(type, MP_CALLER(), *source), operands, [&](Operation& operation) {
    if (stops) {
      end = copyBytesUntil(operation, to, from, stop, size);
    } else {
      (type == MP_AT_MEMCPY ? copyBytes : moveBytes)(operation, to, from, size);
    }
    return offsetOf(end, to, size);
  });
  return stops ? end : to;
}

int __mp_comparemem(__mp_alloctype type, const void* left, const void* right, size_t size, const __mp_source* source) {
  int order = size == 0 ? 0 : 1;
  operate(callOf(type, MP_CALLER(), *source), {Operands::kCompare, left, size, -1, right}, [&](Operation& operation) {
    order = compareBytes(operation, left, right, size);
    if (order == 0 || operation.cutShort()) return size;
    // libc promises only the sign.
    const auto* bytes = static_cast<const unsigned char*>(left);
    const auto [one, other] = std::mismatch(bytes, bytes + size - 1, static_cast<const unsigned char*>(right));
    order = *one - *other;
    return size;
  });
  return order;
}

void* __mp_locatemem(__mp_alloctype type, const void* range, size_t size, const void* wanted, size_t wanted_size,
                     const __mp_source* source) {
  const int byte = type == MP_AT_MEMCHR ? *static_cast<const unsigned char*>(wanted) : -1;
  const Operands operands{Operands::kFind, range, size, byte, wanted, wanted_size};
  void* found = nullptr;
  operate(callOf(type, MP_CALLER(), *source), operands, [&](Operation& operation) {
    found = byte < 0 ? findBytes(operation, range, size, wanted, wanted_size) : findByte(operation, range, byte, size);
    return byte < 0 || found == nullptr ? size : offsetOf(found, range, 0) + 1;
  });
  return wanted_size == 0 ? const_cast<void*>(range) : found;
}
