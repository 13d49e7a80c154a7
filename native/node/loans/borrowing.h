// Finds work that uses a Buffer or a wrapper which nothing keeps alive.
//
// When queued work points to lent memory, it is held back, and a review follows as soon as the JavaScript that called
// has returned. The review collects garbage. What the work then does to collected memory is a use after free like any.
#pragma once

#include "checks/loans.h"
#include "checks/misuse.h"
#include "node/napi.h"

namespace mpatrol {

// An addon has asked for the memory of a Buffer, a typed array or an ArrayBuffer. `data` may point anywhere.
void noteBufferLent(const Registers& caller, Address data);
// An addon has tied `data` to the life of an object.
void noteWrapped(Address data);
// An addon has made a reference, or counted one up.
void noteRecentReference(Address env, Address reference);

// The two functions of a request of libuv's, for which the core's own stand in.
struct Callbacks {
  Address execute;
  Address complete;
};

// Work is known by a `key`, which is unique until it has completed.
// Call this before it is queued. Returns whether it must run through `executeQueued` and `completeQueued`.
bool noteQueued(const Registers& caller, Address key, Address data, Callbacks callbacks = {});
// For work that was refused.
void forgetQueued(Address key);
void executeQueued(Address key, Visitor<const Callbacks&> execute);
void completeQueued(Address key, Visitor<const Callbacks&> complete);

// A request in which libuv itself gives memory to the kernel.
struct Transfer {
  struct Part {
    Address begin;
    size_t size;
  };

  const char* function;
  Access access;
  const Part* parts;
  size_t count;
};

// Call this before it is made. Returns whether it must end through `completeQueued`.
bool noteTransfer(const Registers& caller, Address key, const Transfer& transfer, Address complete);
// The kernel has had all of it already, so its addresses only linger.
void noteTransferred(Address key);

// For every JavaScript thread.
void exportLoanMethods(napi_env env, napi_value exports);

}  // namespace mpatrol
