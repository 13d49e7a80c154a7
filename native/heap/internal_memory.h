// Memory for the core's own tables. No scan reads it, and inaccessible pages keep overflows out of it.
#pragma once

#include "platform/address.h"
#include "platform/lock.h"

namespace mpatrol {

// Whole granules between two inaccessible ones; an empty range on failure.
Range mapFenced(size_t size);
void unmapFenced(Range range);

// These take no lock, so they work in a signal handler and while other threads are stopped.
Range mapInternal(size_t size);
void unmapInternal(Range range);

struct InternalUsage {
  size_t mappings;
  size_t bytes;
};

InternalUsage internalUsage();

// What is seldom written is kept together, so that its pages stay untouched.
enum class Use { Often, Seldom };

// Zeroed and never freed; null when memory has run out.
void* keepForever(size_t size, Use use = Use::Often);

[[noreturn]] void dieOfExhaustion();

void forInternalMemoryLocks(LockAction action);

}  // namespace mpatrol
