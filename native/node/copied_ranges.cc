#include "node/copied_ranges.h"

#include <cstring>

#include "checks/ranges.h"
#include "node/napi.h"

namespace mpatrol {
namespace {

// Returns false where there is nothing to report, or the read will fault and be reported then.
MP_COLD bool reportRead(const char* name, const Registers& caller, const void* source, size_t size) {
  const Slot slot = slotAt(addressOf(source));
  if (!slot) return false;
  const bool freed = slot.block->current() != State::Live;
  if (slot.span->paged && (freed || !slot.span->data.contains(addressOf(source) + size - 1))) return false;
  Thread& thread = thisThread();
  Trace trace;
  if (roleOfCaller(caller.pc) == Role::Host) return false;
  traceCall(thread, caller, trace);
  const Range range{addressOf(source) + std::min(Operation::roomAt(source), size), addressOf(source) + size};
  if (trace.owned) report(thread, {MisuseCode::ILLMEM, Access::Read, name, slot, freed, range, &trace});
  return trace.owned;
}

MP_INLINE void checkBytes(const char* name, const Registers& caller, const void* source, size_t size) {
  // Node refuses a negative length, and reads nothing.
  if (MP_UNLIKELY(size > Operation::roomAt(source)) && size <= INT32_MAX) reportRead(name, caller, source, size);
}

// Returns the length to use: text with no zero ends at its block's edge.
MP_INLINE size_t checkText(const char* name, const Registers& caller, const char* text, size_t length) {
  if (length != NAPI_AUTO_LENGTH) {
    checkBytes(name, caller, text, length);
    return length;
  }
  const size_t room = Operation::roomAt(text);
  const bool ends = room == SIZE_MAX || (room != 0 && strnlen(text, room) < room);
  return ends || !reportRead(name, caller, text, room + 1) ? length : room;
}

napi_status createUtf8(napi_env env, const char* text, size_t length, napi_value* result) {
  length = checkText("napi_create_string_utf8", MP_CALLER(), text, length);
  return napi.create_string_utf8(env, text, length, result);
}

napi_status createLatin1(napi_env env, const char* text, size_t length, napi_value* result) {
  length = checkText("napi_create_string_latin1", MP_CALLER(), text, length);
  return napi.create_string_latin1(env, text, length, result);
}

napi_status createCopy(napi_env env, size_t size, const void* source, void** data, napi_value* result) {
  checkBytes("napi_create_buffer_copy", MP_CALLER(), source, size);
  return napi.create_buffer_copy(env, size, source, data, result);
}

}  // namespace

void installCopyHooks() {
  MP_HOOK(create_string_utf8, createUtf8);
  MP_HOOK(create_string_latin1, createLatin1);
  MP_HOOK(create_buffer_copy, createCopy);
}

}  // namespace mpatrol
