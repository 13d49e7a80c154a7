// What looking for borrowed memory may cost at each site: one that queues work or, at the deep level, borrows a Buffer.
// Each `take` says whether the site may have one more, and counts it.
#pragma once

#include "heap/block.h"

namespace mpatrol {

// What a full collection is for. A Buffer that has outlived a young one is nearly always held, while what has a
// finalizer has had no trial yet.
enum class Doubt : uint8_t { OldBuffer, Finalizable };

inline Doubt doubtOf(const Block& block) { return block.kind == Kind::Buffer ? Doubt::OldBuffer : Doubt::Finalizable; }

// Of the work's data.
bool takeSearch(SiteId site);
// For the rest of this place.
void endSearches(SiteId site);
// Of all owned blocks.
bool takeScan(SiteId site);

// `call` must have returned. Its JavaScript stack counts too, since all calls through one FFI binding share a site.
bool takeYoungCollection(SiteId site, uint32_t call);
bool takeFullCollection(SiteId site, uint32_t call, Doubt doubt);
bool affordsFullCollection(SiteId site, Doubt doubt);

// Full collections have shown no fault of the site's for so long that it gets no more.
bool isSafe(SiteId site, Doubt doubt);
// The same of young ones, for as many places as an old Buffer is allowed.
bool isSafeWhileYoung(SiteId site);
// The site's work has used what was collected.
void noteFault(SiteId site);

}  // namespace mpatrol
