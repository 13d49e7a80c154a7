// What the wrappers of mpatrol.h call.
#include <algorithm>
#include <cerrno>

#include "api/heap_api.h"
#include "interpose/checked.h"
#include "library/calls/allocation.h"
#include "library/calls/memory.h"
#include "library/calls/observer.h"
#include "library/calls/release.h"
#include "library/calls/resize.h"
#include "library/calls/supply.h"
#include "platform/system.h"

MP_NEXT(memcmp, int(const void*, const void*, size_t))
MP_NEXT(memmem, void*(const void*, size_t, const void*, size_t))

using namespace mpatrol;
using namespace mpatrol::library;

namespace {

// By glibc's rules. Returns false for an alignment that cannot be rounded up.
bool shapeRequest(Call& call, size_t size, size_t alignment) {
  Request& request = call.request;
  request.size = size;
  request.zeroed = call.type == MP_AT_CALLOC || call.type == MP_AT_XCALLOC || call.type == MP_AT_RECALLOC;
  request.throws = call.type == MP_AT_NEW || call.type == MP_AT_NEWVEC;
  if (call.type == MP_AT_VALLOC || call.type == MP_AT_PVALLOC) request.alignment = pageSize();
  if (call.type == MP_AT_PVALLOC) request.size = size > SIZE_MAX - pageSize() ? SIZE_MAX : alignUp(size, pageSize());
  return call.type != MP_AT_MEMALIGN || request.askForAlignment(alignment);
}

}  // namespace

void* __mp_alloc(__mp_alloctype type, size_t size, size_t alignment, const __mp_source* source) {
  Call call = callOf(type, MP_CALLER(), *source);
  if (shapeRequest(call, size, alignment)) return serveAllocation(call, attributeCall(call));
  errno = EINVAL;
  return nullptr;
}

char* __mp_strdup(__mp_alloctype type, const char* text, size_t limit, const __mp_source* source) {
  Call call = callOf(type, MP_CALLER(), *source);
  return serveCopy(call, text, limit);
}

void* __mp_realloc(__mp_alloctype type, void* block, size_t size, const __mp_source* source) {
  Call call = callOf(type, MP_CALLER(), *source);
  shapeRequest(call, size, 0);
  return serveResize(call, attributeCall(call), block);
}

void __mp_free(__mp_alloctype type, void* block, const __mp_source* source) {
  Call call = callOf(type, MP_CALLER(), *source);
  takeStack(call);
  serveRelease(call, block);
}

const __mp_source* __mp_deleting(const __mp_source* source) { return setDeletionSource(source); }

void* __mp_setmem(__mp_alloctype type, void* to, int byte, size_t size, const __mp_source* source) {
  return rawSet(to, byte, admit(type, MP_CALLER(), *source, {Operands::kSet, to, size, byte & 0xff}));
}

void* __mp_copymem(__mp_alloctype type, void* to, const void* from, int stop, size_t size, const __mp_source* source) {
  const int byte = type == MP_AT_MEMCCPY ? stop & 0xff : -1;
  const size_t copied = admit(type, MP_CALLER(), *source, {Operands::kCopy, to, size, byte, from});
  rawMove(to, from, copied);
  if (type != MP_AT_MEMCCPY) return to;
  char* end = static_cast<char*>(to) + copied;
  return copied != 0 && end[-1] == static_cast<char>(stop) ? end : nullptr;
}

int __mp_comparemem(__mp_alloctype type, const void* left, const void* right, size_t size, const __mp_source* source) {
  const size_t compared = admit(type, MP_CALLER(), *source, {Operands::kCompare, left, size, -1, right});
  if (compared == 0 || next_memcmp()(left, right, compared) == 0) return compared < size ? 1 : 0;
  // libc promises only the sign.
  const auto* bytes = static_cast<const unsigned char*>(left);
  const auto [one, other] = std::mismatch(bytes, bytes + compared - 1, static_cast<const unsigned char*>(right));
  return *one - *other;
}

void* __mp_locatemem(__mp_alloctype type, const void* range, size_t size, const void* wanted, size_t wanted_size,
                     const __mp_source* source) {
  const int byte = type == MP_AT_MEMCHR ? *static_cast<const unsigned char*>(wanted) : -1;
  const size_t searched = admit(type, MP_CALLER(), *source, {Operands::kFind, range, size, byte, wanted, wanted_size});
  if (wanted_size == 0) return const_cast<void*>(range);
  return searched == 0 ? nullptr : next_memmem()(range, searched, wanted, wanted_size);
}
