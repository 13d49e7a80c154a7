// Measures the memory that waits for the finalizers of the objects which a place drops, and how much of it V8 knows.
//
// An object's memory is what its finalizer frees of all that the place has made. So it does not matter when V8
// collects, nor in which call or on which thread the object got it. Only the main thread's objects count.
#pragma once

#include "node/callbacks.h"
#include "output/json.h"

namespace mpatrol {

// An object that is being given a finalizer.
struct Finalizable {
  const char* api;
  Address finalizer;
  Address data;
  Address hint;
  Address value;  // the object, if it may be of a class
  size_t length;  // of an external buffer, which V8 counts
};

void noteFinalizable(const Finalizable& object, const Registers& caller);
// For a call of V8's that takes a finalizer. `callback` points to that among its arguments.
void noteV8Finalizable(CallbackUse use, const Address* callback, const Registers& caller);
// The running finalizer leaves its work to another.
void notePostedFinalizer(Address data, Address hint);
// V8 has been told of that many more bytes, or fewer.
void noteDeclared(int64_t change);

// Lives while a finalizer runs.
class FinalizerWatch : NotCopied {
 public:
  FinalizerWatch(Thread& thread, Address finalizer, Address data, Address hint);
  ~FinalizerWatch();

 private:
  bool watches_ = false;
};

// Forgets the last place. Call it as the new one's meter has been opened.
void beginWaiting(napi_env env);
// Whether that many bytes could be waiting unknown to V8, should every object be garbage. It is cheap where not.
bool mayBeWaiting(size_t bytes);
// What the finalizers that have run so far have freed, counting only objects of at least that size.
void writeWaiting(Json& json, size_t leastObjectBytes);

}  // namespace mpatrol
