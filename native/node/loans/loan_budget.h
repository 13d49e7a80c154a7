// What looking for borrowed memory may cost at each site: one that queues work or, at the deep level, borrows a Buffer.
// Each `take` says whether the site may have one more, and counts it.
#pragma once

#include "heap/block.h"

namespace mpatrol {

// Of the work's data.
bool takeSearch(SiteId site);
// For the rest of this place.
void endSearches(SiteId site);
// Of all owned blocks.
bool takeScan(SiteId site);

// `call` must have returned. Its JavaScript stack counts too, since all calls through one FFI binding share a site.
bool takeYoungCollection(SiteId site, uint32_t call);
bool takeFullCollection(SiteId site, uint32_t call);
bool affordsFullCollection(SiteId site);

// Full collections have shown no fault of the site's for so long that it gets no more.
bool isSafe(SiteId site);
// The same of young ones, for as many places.
bool isSafeWhileYoung(SiteId site);
// The site's work has used what was collected.
void noteFault(SiteId site);

}  // namespace mpatrol
