// How the C library follows a call. It surrounds the call and is told of its steps, but takes none of them.
#pragma once

#include "allocator/allocator.h"
#include "heap/page_map.h"
#include "stacks/sites.h"

namespace mpatrol {

// Whose a new block is.
struct Attribution {
  Arena arena;
  Kind kind;
  uint16_t flags;
  Site* site;  // null unless owned

  bool counts() const { return (flags & (kOwned | kLoading)) == kOwned; }
};

// It may take the loader's lock.
Attribution attribute(Thread& thread, const Request& request);

// The alignment that an owned block gets.
size_t alignmentOfOwned(const Request& request);

enum class Step : uint8_t { Allocate, Resize, Release };
enum class Outcome : uint8_t { Done, BadPointer, TooLarge, NoMemory };

// Follows one call. A resize may turn into another step: of null, to 0 bytes, or after a bad pointer.
class Observer {
 public:
  virtual void begin(Step step, const void* pointer) = 0;
  // The block to resize or release is Busy and verified. To say no is to leave it as it is.
  virtual bool allows(Slot slot) = 0;
  // The block is Live.
  virtual void made(Slot slot) = 0;
  // The block is still Busy. Returns the stack of the call, which cannot be taken under the observer's lock.
  virtual SiteId freeing(Slot slot) = 0;
  // A release has no end.
  virtual void end(Outcome outcome, const void* result) = 0;

 protected:
  ~Observer() = default;
};

// What the functions of allocator.h go on with. The observer may be null.
void* allocateAs(Thread& thread, const Attribution& attribution, const Request& request, Observer* observer);
void* reallocateAs(Thread& thread, const Attribution& attribution, void* pointer, const Request& request,
                   Observer* observer);
void releaseAs(Thread& thread, void* pointer, const Request& request, Observer* observer);

// While it is set, it comes between the two: for each owned allocation, and for each resize and release that is not the
// core's own.
struct Wrapper {
  void* (*allocate)(const Attribution& attribution, const Request& request);
  void* (*reallocate)(const Attribution& attribution, void* pointer, const Request& request);
  void (*release)(void* pointer, const Request& request);
};

inline std::atomic<const Wrapper*> wrapper;

}  // namespace mpatrol
