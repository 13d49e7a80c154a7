#include "checks/unwritten.h"

#include "checks/ranges.h"

namespace mpatrol {
namespace {

// The bits in which all bytes of a pattern agree.
constexpr Pattern kCommonBits = repeatByte(0x8F);
static_assert((kUnwritten & kCommonBits) == repeatByte(kUnwritten & 0x8F));
static_assert((kUnwrittenInBuffer & kCommonBits) == (kUnwritten & kCommonBits));

bool isPhaseOf(Pattern word, Pattern pattern) {
  if (MP_LIKELY((word & kCommonBits) != (pattern & kCommonBits))) return false;
  for (Address phase = 0; phase < sizeof pattern; phase++) {
    if (word == patternAt(phase, pattern)) return true;
  }
  return false;
}

// Any run that is long enough covers an aligned word.
template <typename Visit>
void forEachRun(Range range, Pattern pattern, Visit&& visit) {
  for (Address at = alignUp(range.begin, sizeof pattern); at + sizeof pattern <= range.end; at += sizeof pattern) {
    const auto word = load<Pattern>(at);
    if (!isPhaseOf(word, pattern)) continue;
    const auto continues = [word](Address byte) { return load<uint8_t>(byte) == patternByteAt(byte, word); };
    Range run{at, at + sizeof pattern};
    while (run.begin > range.begin && continues(run.begin - 1)) run.begin--;
    while (run.end < range.end && continues(run.end)) run.end++;
    visit(run);
    range.begin = run.end;
    at = alignUp(run.end, sizeof pattern) - sizeof pattern;
  }
}

}  // namespace

Unwritten findUnwritten(Range range, Pattern pattern) {
  constexpr size_t kChanceBytes = 4;
  Unwritten all;
  Unwritten plain;
  bool hasLongestPadding = false;
  forEachRun(range, pattern, [&](Range run) {
    const auto add = [run](Unwritten& sum) { sum = {sum.bytes == 0 ? run.begin : sum.first, sum.bytes + run.size()}; };
    hasLongestPadding = hasLongestPadding || run.size() == kShortestUnwritten - 1;
    if (run.size() >= kShortestUnwritten) add(all);
    if (run.size() >= kShortestUnwritten + kChanceBytes) add(plain);
  });
  // In an array of such structures, some field beside the padding continues the pattern by chance.
  return hasLongestPadding ? plain : all;
}

void checkWrittenSlowly(const char* operation, const Registers& caller, Slot slot, Range range) {
  // A range that does not fit has a finding of its own.
  if (!mayBeOwned(caller.pc) || range.size() > Operation::roomAt(pointerTo(range.begin))) return;
  Thread& thread = thisThread();
  Unwritten found;
  // The program may have closed pages of its own block.
  survivesFaults(thread, [&] { found = findUnwritten(range, kUnwritten); });
  if (MP_LIKELY(found.bytes == 0) || roleOfCaller(caller.pc) == Role::Core) return;
  Trace trace;
  traceCall(thread, caller, trace);
  if (!trace.owned) return;
  Incident incident{MisuseCode::UNINIT, Access::Read, operation, slot, false, {}, &trace};
  incident.range = {found.first, found.first + found.bytes};
  report(thread, incident);
}

}  // namespace mpatrol
