// The core's findings as JSON, in the shapes of src/core/raw.ts. All of it is safe in a signal handler.
#pragma once

#include "allocator/failures.h"
#include "checks/misuse.h"
#include "output/json.h"
#include "stacks/modules.h"

namespace mpatrol {

// Set by the binding: from the serial of a call to the id of the JavaScript stack that it took for that call.
extern uint32_t (*resolveCall)(uint32_t serial);

const char* nameOf(Owner owner);

void writeFrames(Json& json, const Address* frames, size_t depth, uint32_t generation);
void writeSite(Json& json, SiteId id);
void writeMisuse(Json& json, const Misuse& misuse);
void writeFailure(Json& json, const InjectedFailure& failure);

}  // namespace mpatrol
