#include "leaks/candidates.h"

namespace mpatrol {
namespace {

bool mayLeak(const Block& block) { return block.isLiveResource() && !block.has(kLoading | kDismissed); }

bool isStillTheSame(const Candidate& candidate) {
  return candidate.block->event == candidate.event && candidate.block->site == candidate.site;
}

template <typename Visit>
void forEachCandidate(Event since, Event until, Visit&& visit) {
  forEachBlock(Arena::Tracked, [&](Span& /*span*/, Block& block) {
    if (mayLeak(block) && block.event > since && block.event <= until) visit(block);
  });
}

Candidate candidateOf(Block& block, uint32_t keeper) {
  return {&block,     Fate::Unreached,   0, {}, keeper, block.event, block.size, block.site, block.call,
          block.kind, block.has(kHandle)};
}

}  // namespace

void listCandidates(const Scope& scope, InternalVector<Candidate>& candidates) {
  forEachCandidate(scope.since, scope.until, [&](Block& block) { candidates.push(candidateOf(block, 0)); });
  if (scope.kept == nullptr) return;
  for (const Candidate& old : *scope.kept) {
    if (mayLeak(*old.block) && isStillTheSame(old)) candidates.push(candidateOf(*old.block, old.keeper));
  }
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
    if (isStillTheSame(candidate)) block.set(retained ? kDismissed : kDismissed | kLost);
    block.publish(State::Live);
  }
}

}  // namespace mpatrol
