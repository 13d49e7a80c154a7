// What every allocation function comes down to.
#pragma once

#include "heap/block.h"
#include "platform/registers.h"

namespace mpatrol {

// For a string, which may then end right at a guard page. Any other alignment is raised to the default.
constexpr size_t kUnaligned = 1;

struct Request {
  // An aggregate may be cleared by stores that straddle its fields, and reading such a field stalls the processor.
  MP_INLINE Request(const Registers& caller = {}, Kind kind = {}, size_t size = 0, size_t alignment = 0,
                    bool zeroed = false, bool throws = false)
      : caller(caller), kind(kind), size(size), alignment(alignment), zeroed(zeroed), throws(throws) {}

  Registers caller;
  Kind kind;
  size_t size;
  size_t alignment;  // a power of two, or 0 for the default
  bool zeroed;
  bool throws;                  // a null result becomes std::bad_alloc
  bool mustStay = false;        // a resize fails rather than move the block
  uint32_t alignmentAsked = 0;  // what memalign() or aligned_alloc() was given, before rounding
  bool sized = false;           // a `delete` was given `size`

  // Rounds it up to a power of two, as glibc does. Returns false if there is none.
  bool askForAlignment(size_t asked) {
    if (asked > SIZE_MAX / 2 + 1) return false;
    for (alignment = 2; alignment < asked;) alignment *= 2;
    alignmentAsked = asked > UINT32_MAX ? uint32_t{1} << 31 : static_cast<uint32_t>(asked);
    return true;
  }
};

// These return null, with errno set, when the memory cannot be had.
void* allocate(const Request& request);
void* reallocate(void* pointer, const Request& request);
void release(void* pointer, const Request& request);

// For a block that an aligned `new` is about to return. Its `delete` must be given the same alignment.
void noteAlignmentOfNew(void* pointer, size_t alignment);

// For the few records of the core that a scan must read: unowned blocks.
void* allocateForCore(size_t size);
void releaseForCore(void* pointer);

size_t usableSize(const void* pointer);

// JavaScript teaches the core what some code of Node's is for, by having that code allocate an unlikely size.
struct Probe {
  std::atomic<size_t> size;
  std::atomic<void (*)(Address returnAddress)> learn;
};

extern Probe probe;

}  // namespace mpatrol
