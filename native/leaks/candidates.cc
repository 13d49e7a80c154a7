#include "leaks/candidates.h"

namespace mpatrol {
namespace {

template <typename Visit>
void forEachCandidate(Event since, Event until, Visit&& visit) {
  forEachBlock(Arena::Tracked, [&](Span& /*span*/, Block& block) {
    if (block.current() != State::Live || !block.has(kOwned | kHandle) || block.has(kLoading | kDismissed)) return;
    if (block.event > since && block.event <= until) visit(block);
  });
}

}  // namespace

void listCandidates(Event since, Event until, InternalVector<Candidate>& candidates) {
  forEachCandidate(since, until, [&](Block& block) {
    candidates.push(
        {&block, Fate::Unreached, 0, block.event, block.size, block.site, block.call, block.kind, block.has(kHandle)});
  });
}

size_t countCandidates(Event since) {
  size_t count = 0;
  forEachCandidate(since, UINT64_MAX, [&](Block& /*block*/) { count++; });
  return count;
}

void dismiss(const InternalVector<Candidate>& candidates, bool retainedToo) {
  for (const Candidate& candidate : candidates) {
    const bool retained = candidate.fate == Fate::Retained;
    Block& block = *candidate.block;
    if ((retained && !retainedToo) || !block.tryClaim(State::Live)) continue;
    if (block.event == candidate.event && block.site == candidate.site)
      block.set(retained ? kDismissed : kDismissed | kLost);
    block.publish(State::Live);
  }
}

}  // namespace mpatrol
