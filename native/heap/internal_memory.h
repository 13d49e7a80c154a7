// Memory for the core's own tables. No scan reads it, and inaccessible pages keep overflows out of it.
#pragma once

#include <string_view>

#include "heap/block.h"
#include "platform/system.h"

namespace mpatrol {

// Whole granules between two inaccessible ones; an empty range on failure.
Range mapGuarded(size_t size, Zone zone = Zone::Common);
void unmapGuarded(Range range);

// These take no lock, so they work in a signal handler and while other threads are stopped.
Range mapInternal(size_t size);
void unmapInternal(Range range);

// The mappings, and their bytes.
Tally internalUsage();

// What is seldom written is kept together, so that its pages stay untouched. So is what nearly every call reads.
enum class Use { Often, Seldom, Always };

// Zeroed and never freed; null when memory has run out.
void* keepForever(size_t size, Use use = Use::Often);
// With a terminator.
const char* keepCopy(std::string_view text);

[[noreturn]] void dieOfExhaustion();

void forInternalMemoryLocks(LockAction action);

}  // namespace mpatrol
