// One call of a replaced function, whether through mpatrol.h or not.
#pragma once

#include "allocator/allocator.h"
#include "include/mpatrol/types.h"
#include "stacks/sites.h"

namespace mpatrol::library {

struct Call {
  __mp_alloctype type;
  const char* name;
  Request request;
  __mp_source source;  // all zeros without the header
  SiteId site = 0;
  bool logged = false;   // its entry, with its stack, is in the log
  bool refused = false;  // an error keeps it from being done
};

// The call that holds the lock, if one does.
inline Call* currentCall;

// For a call that the allocator has passed on.
Call callOf(const Request& request, const Site* site = nullptr);
// For a call from a wrapper of mpatrol.h, whose frame is `wrapper`.
Call callOf(__mp_alloctype type, const Registers& wrapper, const __mp_source& source);

// Null for what is no type.
const char* nameOf(__mp_alloctype type);
__mp_alloctype typeOf(Kind kind);

inline bool isScoped(__mp_alloctype type) {
  return type == MP_AT_ALLOCA || type == MP_AT_STRDUPA || type == MP_AT_STRNDUPA;
}

// Whether the program itself made the call, and not libc or the C++ library on its behalf.
bool isDirect(const Call& call);

// Sets the call's site, and returns whether the call is owned. It may take the loader's lock, so it precedes the
// lock.
bool takeStack(Call& call);

}  // namespace mpatrol::library
