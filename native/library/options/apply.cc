#include "library/options/apply.h"

#include <algorithm>

#include "allocator/failures.h"
#include "heap/notices.h"
#include "heap/settings.h"
#include "heap/style.h"
#include "library/blocks/totals.h"
#include "library/errors/diagnostic.h"
#include "library/lock.h"
#include "library/log/log.h"
#include "library/options/options.h"
#include "platform/system.h"
#include "platform/watched_calls.h"

namespace mpatrol::library {
namespace {

Pattern patternOf(Option byte, Option word) {
  return options.given(word) ? options[word] : repeatByte(static_cast<uint8_t>(options[byte]));
}

bool mayWatch;
bool gavePages;

bool givesPages() { return options.on(Option::PageAlloc) || options.on(Option::OflowWatch); }

Style chooseStyle() {
  Style style = kDefaultStyle;
  const bool paged = givesPages();
  style.guardSize = std::max(style.guardSize, options[Option::OflowSize]);
  style.guardReach = std::max({style.guardReach, style.guardSize, paged ? pageSize() : 0});
  const bool asksForFill = options.given(Option::AllocByte) || options.given(Option::AllocWord);
  style.allocPattern = asksForFill ? patternOf(Option::AllocByte, Option::AllocWord) : policy.allocPattern;
  style.freePattern = patternOf(Option::FreeByte, Option::FreeWord);
  style.guardPattern = patternOf(Option::OflowByte, Option::OflowWord);
  style.preserve = options.on(Option::Preserve) && options.on(Option::NoFree);
  style.fillLimit = asksForFill ? SIZE_MAX : policy.fillLimit;
  if (!policy.alwaysGuards && !options.on(Option::OflowSize) && !paged) style.guardPattern = style.freePattern;
  return style;
}

}  // namespace

bool applyHeapOptions() {
  const Style style = chooseStyle();
  if (!adoptStyle(style)) return false;
  if (policy.allocPattern == kUnwritten && style.allocPattern != kUnwritten) raiseNotice(kUnwrittenUnseen);
  settings.alignment = options[Option::DefAlign];
  settings.allowsOverruns = options.on(Option::AllowOflow);
  settings.leavesHeadroom = !givesPages();
  settings.heldBlocks = options[Option::NoFree];
  setFailureRules(
      {options[Option::MaxAlloc], options[Option::Limit], &totals.allocated.bytes, options[Option::FailFreq]});
  if (options.on(Option::OflowWatch) && mayWatch) {
    settings.guardPages = GuardPages::Watch;
  } else if (givesPages()) {
    settings.guardPages = options[Option::PageAlloc] == kLower ? GuardPages::Lower : GuardPages::Upper;
  } else if (options.given(Option::PageAlloc) || gavePages) {
    settings.guardPages = GuardPages::Off;
  }
  gavePages = givesPages();
  return true;
}

bool prepareWatch() {
  const char* obstacle = startWatchedCalls();
  const LibraryLock lock;
  mayWatch = obstacle == nullptr;
  if (mayWatch) return true;
  warnOfOptions(
      [=](Output& out) { out.print("WARNING: OFLOWWATCH cannot work here: %s. Use PAGEALLOC.\n", obstacle); });
  log().flush();
  return false;
}

void applyFailSeed() {
  if (!options.on(Option::FailSeed))
    options.set(Option::FailSeed, mix(monotonicMilliseconds(), currentProcessId()) % 999'999'999 + 1);
  seedFailures(options[Option::FailSeed]);
}

}  // namespace mpatrol::library
