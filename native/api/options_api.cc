// The options, by the numbers of mpatrol.h.
#include <iterator>

#include "api/heap_api.h"
#include "checks/quarantine.h"
#include "library/blocks/leak_table.h"
#include "library/calls/memory_calls.h"
#include "library/files/file_names.h"
#include "library/lock.h"
#include "library/log/log.h"
#include "library/options/apply.h"
#include "library/options/parse.h"
#include "library/recording/recording.h"

using namespace mpatrol;
using namespace mpatrol::library;

namespace {

// Stands for what has no keyword of its own.
constexpr Option kOther = Option::Count;

// From MP_OPT_ALLOCSTOP downwards.
constexpr Option kValues[] = {Option::AllocStop,
                              Option::ReallocStop,
                              Option::FreeStop,
                              Option::AllocByte,
                              Option::FreeByte,
                              Option::OflowByte,
                              Option::OflowSize,
                              Option::DefAlign,
                              Option::Limit,
                              Option::FailFreq,
                              Option::FailSeed,
                              Option::UnfreedAbort,
                              Option::LogFile,
                              Option::ProfFile,
                              Option::TraceFile,
                              Option::ProgFile,
                              Option::AutoSave,
                              kOther,
                              kOther,
                              Option::Check,
                              Option::NoFree,
                              Option::SmallBound,
                              Option::MediumBound,
                              Option::LargeBound,
                              Option::MaxAlloc};
static_assert(std::size(kValues) == MP_OPT_ALLOCSTOP - MP_OPT_MAXALLOC + 1);

// From bit 0 upwards.
constexpr Option kFlags[] = {Option::CheckAllocs, Option::CheckReallocs, Option::CheckFrees, Option::CheckMemory,
                             Option::LogAllocs,   Option::LogReallocs,   Option::LogFrees,   Option::LogMemory,
                             Option::ShowMap,     Option::ShowSymbols,   Option::ShowFree,   Option::ShowFreed,
                             Option::ShowUnfreed, Option::LeakTable,     Option::AllowOflow, Option::Prof,
                             Option::Trace,       Option::SafeSignals,   Option::NoProtect,  Option::CheckFork,
                             Option::Preserve,    Option::OflowWatch,    Option::PageAlloc,  kOther,
                             Option::UseMmap,     Option::UseDebug,      Option::Edit,       Option::List,
                             Option::CheckFails};
constexpr unsigned long kAllFlags = (1UL << std::size(kFlags)) - 1;
static_assert(kAllFlags == 2 * MP_FLG_CHECKFAILS - 1);

bool hasValue(long number) { return number <= MP_OPT_ALLOCSTOP && number >= MP_OPT_MAXALLOC; }
bool isText(Option option) { return kKeywords[static_cast<size_t>(option)].syntax == Syntax::Text; }

unsigned long currentFlags() {
  unsigned long flags = options[Option::PageAlloc] == kUpper ? MP_FLG_ALLOCUPPER : 0;
  for (size_t bit = 0; bit < std::size(kFlags); bit++) {
    if (kFlags[bit] != kOther && options.on(kFlags[bit])) flags |= 1UL << bit;
  }
  return flags;
}

void storeFlags(unsigned long changed, unsigned long flags) {
  for (size_t bit = 0; bit < std::size(kFlags); bit++) {
    if ((changed >> bit & 1) != 0 && kFlags[bit] != kOther) options.set(kFlags[bit], flags >> bit & 1);
  }
  if ((flags & MP_FLG_PAGEALLOC) != 0)
    options.set(Option::PageAlloc, (flags & MP_FLG_ALLOCUPPER) != 0 ? kUpper : kLower);
  if ((changed & MP_FLG_LEAKTABLE) != 0) leakTable.collecting = options.on(Option::LeakTable);
}

// Returns those that could not be changed.
unsigned long changeFlags(unsigned long flags, bool on) {
  constexpr unsigned long kOfTheHeap = MP_FLG_PRESERVE | MP_FLG_OFLOWWATCH | MP_FLG_PAGEALLOC | MP_FLG_ALLOCUPPER;
  const unsigned long before = currentFlags();
  storeFlags(flags, on ? before | flags : before & ~flags);
  if (!applyHeapOptions()) storeFlags(flags & kOfTheHeap, before);
  observeMemoryOperations();
  return flags & ((on ? ~currentFlags() : currentFlags()) | ~kAllFlags);
}

bool changeValue(Thread& thread, Option option, unsigned long value) {
  if (isText(option)) {
    if (value == 0 || !options.setText(option, pointerTo<const char>(value))) return false;
    if (option == Option::LogFile) closeLog();
    if (option == Option::ProfFile || option == Option::TraceFile) reopenRecording(option);
    return true;
  }
  const uint64_t before = options[option];
  if (!options.set(option, value)) return false;
  if (!options.boundsAscend() || !applyHeapOptions()) return !options.set(option, before);
  if (option == Option::FailSeed) applyFailSeed();
  if (option == Option::NoFree) trimHeld(thread, value);
  return true;
}

unsigned long valueOf(Option option) {
  if (option == Option::ProgFile) return addressOf(programPath());
  if (option == Option::Check) return std::max<uint64_t>(options[option], 1);
  return isText(option) ? addressOf(fileNameFor(option)) : options[option];
}

}  // namespace

unsigned long __mp_setoption(long option, unsigned long value) {
  const bool asksForWatch = option == MP_OPT_SETFLAGS && (value & MP_FLG_OFLOWWATCH) != 0;
  const unsigned long refused = asksForWatch && !prepareWatch() ? MP_FLG_OFLOWWATCH : 0;
  const LibraryLock lock;
  if (option == MP_OPT_SETFLAGS || option == MP_OPT_UNSETFLAGS)
    return changeFlags(value & ~refused, option == MP_OPT_SETFLAGS) | refused;
  if (option == MP_OPT_HELP) {
    printHelp();
  } else if (option == MP_OPT_CHECKLOWER || option == MP_OPT_CHECKUPPER) {
    (option == MP_OPT_CHECKLOWER ? options.checkLower : options.checkUpper) = value;
  } else if (!hasValue(option) || !changeValue(lock.thread(), kValues[MP_OPT_ALLOCSTOP - option], value)) {
    return 1;
  }
  return 0;
}

int __mp_getoption(long option, unsigned long* value) {
  const LibraryLock lock;
  const bool flags = option == MP_OPT_SETFLAGS || option == MP_OPT_UNSETFLAGS;
  if (value == nullptr || (!flags && !hasValue(option))) return 0;
  if (flags) {
    *value = option == MP_OPT_SETFLAGS ? currentFlags() : kAllFlags & ~currentFlags();
  } else if (option == MP_OPT_CHECKLOWER || option == MP_OPT_CHECKUPPER) {
    *value = option == MP_OPT_CHECKLOWER ? options.checkLower : options.checkUpper;
  } else {
    *value = valueOf(kValues[MP_OPT_ALLOCSTOP - option]);
  }
  return 1;
}
