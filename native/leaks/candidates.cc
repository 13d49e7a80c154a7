#include "leaks/candidates.h"

#include <utility>

#include "leaks/proxies.h"

namespace mpatrol {
namespace {

bool mayLeak(const Block& block) { return block.isLiveResource() && !block.has(kLoading | kDismissed); }

template <typename Visit>
void forEachCandidate(const Scope& scope, Visit&& visit) {
  forEachBlock(Arena::Tracked, [&](Span& /*span*/, Block& block) {
    const bool wanted = scope.withUnjudged ? block.isLiveResource() && !block.has(kLost) : mayLeak(block);
    if (wanted && block.event > scope.since && block.event <= scope.until) visit(block);
  });
}

Candidate candidateOf(Block& block, uint32_t keeper) {
  // A proxy's bytes are the core's own.
  const size_t size = isProxyKind(block.kind) ? 0 : block.size;
  return {&block, {}, 0, keeper, block.event, size, block.site, block.call, block.kind, block.has(kHandle)};
}

}  // namespace

void listCandidates(const Scope& scope, InternalVector<Candidate>& candidates) {
  forEachCandidate(scope, [&](Block& block) { candidates.push(candidateOf(block, 0)); });
  if (scope.kept == nullptr) return;
  for (const Candidate& old : *scope.kept) {
    if (mayLeak(*old.block) && isStillTheSame(old)) candidates.push(candidateOf(*old.block, old.keeper));
  }
}

size_t countCandidates(Event since, bool withProxies) {
  size_t count = 0;
  forEachCandidate({since, UINT64_MAX},
                   [&](Block& block) { count += withProxies || !isProxyKind(block.kind) ? 1 : 0; });
  return count;
}

size_t countHoldingHandles() {
  size_t count = 0;
  Scope all{0, UINT64_MAX};
  all.withUnjudged = true;
  forEachCandidate(all, [&](Block& block) {
    count += block.has(kHandle) && block.kind != Kind::WrapReference && block.kind != Kind::FinalizerReference ? 1 : 0;
  });
  return count;
}

void dismiss(const InternalVector<Candidate>& candidates, bool retainedToo) {
  for (const Candidate& candidate : candidates) {
    const bool retained = candidate.state == LeakState::Retained;
    Block& block = *candidate.block;
    if ((retained && !retainedToo) || !block.tryClaim(State::Live)) continue;
    if (isStillTheSame(candidate)) block.set(retained ? kDismissed : kDismissed | kLost);
    block.publish(State::Live);
  }
}

CandidateIndex::CandidateIndex(const InternalVector<Candidate>& candidates) {
  // A run that comes up twice is counted twice, so the table is at most half full.
  size_t previous = 0;
  for (const Candidate& candidate : candidates) {
    const size_t run = numberOf(*candidate.block) / Run::kBlocks;
    if (std::exchange(previous, run) != run) capacity_ += 2;
  }
  table_ = mapInternal(capacity_ * sizeof(Run));
  if (table_.begin == 0) dieOfExhaustion();
  for (uint32_t index = 0; index < candidates.size(); index++) entryOf(*candidates[index].block) = index;
}

uint32_t& CandidateIndex::entryOf(const Block& block) const {
  const size_t number = numberOf(block) / Run::kBlocks;
  for (size_t at = (number * kHashFactor >> 32) * capacity_ >> 32;; at = (at + 1) % capacity_) {
    Run& run = pointerTo<Run>(table_.begin)[at];
    if (run.number == 0) run.number = number;
    if (run.number == number) return run.indexes[numberOf(block) % Run::kBlocks];
  }
}

}  // namespace mpatrol
