#include "library/options/apply.h"

#include <algorithm>

#include "heap/settings.h"
#include "heap/style.h"
#include "library/options/options.h"
#include "platform/system.h"

namespace mpatrol::library {
namespace {

// Unless a pattern is asked for, a new block is left untouched beyond this: programs reserve more than they use.
constexpr size_t kFillLimit = 64 * kMiB;

Pattern patternOf(Option byte, Option word) {
  return options.given(word) ? options[word] : repeatByte(static_cast<uint8_t>(options[byte]));
}

Style chooseStyle() {
  Style style = kDefaultStyle;
  const bool paged = options.on(Option::PageAlloc);
  style.guardSize = std::max(style.guardSize, options[Option::OflowSize]);
  style.guardReach = std::max({style.guardReach, style.guardSize, paged ? pageSize() : 0});
  style.allocPattern = patternOf(Option::AllocByte, Option::AllocWord);
  style.freePattern = patternOf(Option::FreeByte, Option::FreeWord);
  style.guardPattern = patternOf(Option::OflowByte, Option::OflowWord);
  style.preserve = options.on(Option::Preserve) && options.on(Option::NoFree);
  if (!settings.hosted) style.fillLimit = kFillLimit;
  if (options.given(Option::AllocByte) || options.given(Option::AllocWord)) style.fillLimit = SIZE_MAX;
  if (settings.hosted) return style;
  // The manual has no guards by default. What lies beside a block is then free memory, and is checked as that.
  if (!options.on(Option::OflowSize) && !paged) style.guardPattern = style.freePattern;
  return style;
}

}  // namespace

bool applyHeapOptions() {
  if (!adoptStyle(chooseStyle())) return false;
  settings.alignment = options[Option::DefAlign];
  const Overruns strict = settings.hosted ? Overruns::Clip : Overruns::Refuse;
  settings.overruns = options.on(Option::AllowOflow) ? Overruns::Allow : strict;
  if (options.on(Option::PageAlloc)) {
    settings.guardPages = options[Option::PageAlloc] == kUpper ? GuardPages::Upper : GuardPages::Lower;
  } else if (options.given(Option::PageAlloc)) {
    settings.guardPages = GuardPages::Off;
  }
  return true;
}

}  // namespace mpatrol::library
