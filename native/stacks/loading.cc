#include "stacks/loading.h"

#include "stacks/sites.h"

namespace mpatrol {

// A whole stack ends in the function that the host called, so the slow walk is needed once for each site.
bool isRegistration(Thread& thread, const Trace& trace) {
  if (trace.depth == 0 || trace.depth == kMaxFrames) return false;
  Site& site = intern(trace);
  if (site.origin == Origin::Unknown)
    site.origin = isInRegistration(thread, trace.frames[0]) ? Origin::Registration : Origin::Other;
  return site.origin == Origin::Registration;
}

}  // namespace mpatrol
