#include "library/options/apply.h"

#include <algorithm>

#include "allocator/failures.h"
#include "heap/settings.h"
#include "heap/style.h"
#include "library/blocks/totals.h"
#include "library/options/options.h"
#include "platform/system.h"

namespace mpatrol::library {
namespace {

Pattern patternOf(Option byte, Option word) {
  return options.given(word) ? options[word] : repeatByte(static_cast<uint8_t>(options[byte]));
}

Style chooseStyle() {
  Style style = kDefaultStyle;
  const bool paged = options.on(Option::PageAlloc);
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
  if (!adoptStyle(chooseStyle())) return false;
  settings.alignment = options[Option::DefAlign];
  settings.allowsOverruns = options.on(Option::AllowOflow);
  settings.leavesHeadroom = !options.on(Option::PageAlloc);
  settings.heldBlocks = options[Option::NoFree];
  setFailureRules(
      {options[Option::MaxAlloc], options[Option::Limit], &totals.allocated.bytes, options[Option::FailFreq]});
  if (options.on(Option::PageAlloc)) {
    settings.guardPages = options[Option::PageAlloc] == kUpper ? GuardPages::Upper : GuardPages::Lower;
  } else if (options.given(Option::PageAlloc)) {
    settings.guardPages = GuardPages::Off;
  }
  return true;
}

void applyFailSeed() {
  if (!options.on(Option::FailSeed))
    options.set(Option::FailSeed, mix(monotonicMilliseconds(), currentProcessId()) % 999'999'999 + 1);
  seedFailures(options[Option::FailSeed]);
}

}  // namespace mpatrol::library
