#include "library/call.h"

#include "stacks/code.h"

namespace mpatrol::library {
namespace {

struct Pair {
  Kind kind;
  __mp_alloctype type;
};

// The first row that matches holds, in either direction.
constexpr Pair kPairs[] = {
    {Kind::Malloc, MP_AT_MALLOC},
    {Kind::Free, MP_AT_FREE},
    {Kind::Calloc, MP_AT_CALLOC},
    {Kind::Realloc, MP_AT_REALLOC},
    {Kind::New, MP_AT_NEW},
    {Kind::Delete, MP_AT_DELETE},
    {Kind::NewArray, MP_AT_NEWVEC},
    {Kind::DeleteArray, MP_AT_DELETEVEC},
    {Kind::Memalign, MP_AT_MEMALIGN},
    {Kind::Valloc, MP_AT_VALLOC},
    {Kind::Pvalloc, MP_AT_PVALLOC},
    {Kind::PosixMemalign, MP_AT_MEMALIGN},
    {Kind::AlignedAlloc, MP_AT_MEMALIGN},
    {Kind::ReallocArray, MP_AT_REALLOC},
    {Kind::Realloc, MP_AT_REALLOCF},
    {Kind::Realloc, MP_AT_RECALLOC},
    {Kind::Realloc, MP_AT_EXPAND},
    {Kind::Realloc, MP_AT_XREALLOC},
    {Kind::Calloc, MP_AT_XCALLOC},
    {Kind::Free, MP_AT_CFREE},
    {Kind::Free, MP_AT_DEALLOCA},
    {Kind::Free, MP_AT_XFREE},
};

Kind kindOf(__mp_alloctype type) {
  for (const Pair& pair : kPairs) {
    if (pair.type == type) return pair.kind;
  }
  return Kind::Malloc;
}

// Where the wrapper cannot be unwound, it stays on the stack as a frame of its own.
Registers callerOf(const Registers& wrapper, const void* returnAddress) {
  roleOfCaller(wrapper.pc);  // brings the modules up to date
  const UnwindRule rule = codeAt(wrapper.pc - 1).rule();
  if (rule.base != UnwindRule::Base::Sp && rule.base != UnwindRule::Base::Fp) return wrapper;
  const Address cfa =
      (rule.base == UnwindRule::Base::Sp ? wrapper.sp : wrapper.fp) + static_cast<Address>(rule.cfaOffset);
  const Address pc = load<Address>(cfa + static_cast<Address>(rule.returnOffset)) & kAddressMask;
  if (pc != (addressOf(returnAddress) & kAddressMask)) return wrapper;
  return {pc, cfa, rule.fpOffset == 0 ? wrapper.fp : load<Address>(cfa + static_cast<Address>(rule.fpOffset))};
}

}  // namespace

Call callOf(const Request& request, const Site* site) {
  return {typeOf(request.kind), nameOf(request.kind), request, {}, site == nullptr ? 0 : site->id};
}

Call callOf(__mp_alloctype type, const Registers& wrapper, const __mp_source& source) {
  return {type, nameOf(type), {callerOf(wrapper, source.caller), kindOf(type)}, source};
}

const char* nameOf(__mp_alloctype type) {
  static constexpr const char* kNames[] = {
#define __MP_TYPE(type, name) name,
#include "include/mpatrol/calls.inc"
#undef __MP_TYPE
  };
  return static_cast<size_t>(type) < MP_AT_MAX ? kNames[type] : nullptr;
}

__mp_alloctype typeOf(Kind kind) {
  for (const Pair& pair : kPairs) {
    if (pair.kind == kind) return pair.type;
  }
  return MP_AT_MALLOC;
}

bool isDirect(const Call& call) { return codeAt(call.request.caller.pc - 1).role() == Role::Addon; }

bool takeStack(Call& call) {
  const Role role = roleOfCaller(call.request.caller.pc);
  if (role == Role::Node || role == Role::Tooling) return false;
  Trace trace;
  traceCall(thisThread(), call.request.caller, trace);
  if (trace.owned) call.site = intern(trace).id;
  return trace.owned;
}

}  // namespace mpatrol::library
