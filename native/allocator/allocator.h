// What every allocation function comes down to.
#pragma once

#include "heap/block.h"
#include "platform/registers.h"

namespace mpatrol {

struct Request {
  Registers caller;
  Kind kind;
  size_t size = 0;
  size_t alignment = 0;  // a power of two, or 0 for the default
  bool zeroed = false;
  bool throws = false;  // a null result becomes std::bad_alloc
};

// These return null, with errno set, when the memory cannot be had.
void* allocate(const Request& request);
void* reallocate(void* pointer, const Request& request);
void release(void* pointer, const Request& request);

// For the few records of the core that a scan must read: unowned blocks.
void* allocateForCore(size_t size);
void releaseForCore(void* pointer);

size_t usableSize(const void* pointer);

// Takes over every call above. It calls back into them to have the work done, and is not told of those calls.
struct Observer {
  void* (*allocate)(const Request& request);
  void* (*reallocate)(void* pointer, const Request& request);
  void (*release)(void* pointer, const Request& request);
};

extern std::atomic<const Observer*> observer;

// When set, it is offered each tracked block as it becomes Freed. If it returns true it has taken the quarantine's
// place, and must `recycle` the block in the end.
extern std::atomic<bool (*)(Block& block)> keeperOfFreed;

// While the host allocates a block of this size, the code that asks for it is taken to be allocating an ArrayBuffer.
extern std::atomic<size_t> bufferProbeSize;

}  // namespace mpatrol
