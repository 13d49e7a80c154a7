// Node 20 cannot replace its own process. So src/supervisor/command/restart.ts opens the core as a plain library, and
// this starts the process over, with the environment that preloads it.
#include <cstdlib>

#include "allocator/start.h"
#include "platform/files.h"
#include "platform/system.h"

namespace mpatrol {
namespace {

__attribute__((constructor(102))) void restartIfAsked() {
  // The descriptors to keep, with commas between.
  const char* list = trustedVariable("MPATROL_RESTART");
  if (list == nullptr || isProcessAllocator()) return;
  for (char* end = nullptr; *list != '\0'; list = *end == '\0' ? end : end + 1) {
    passOnToNextProgram(static_cast<int>(strtol(list, &end, 10)));
  }
  restartProgram();
}

}  // namespace
}  // namespace mpatrol
