// N-API handles that an addon must release. Each is a block of Node's, which the core marks as the addon's to keep.
#pragma once

#include "heap/block.h"
#include "platform/registers.h"

namespace mpatrol {

void installHandleHooks();

// Marks `handle`, if owned code made it outside loading. `caller` is the frame that called N-API.
Block* trackHandle(const Registers& caller, const void* handle, Kind kind);

// An addon may give Node a handle as the data of something else, and get it back from there.
void keepIfHandle(const void* data);

}  // namespace mpatrol
