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
  return {&block,     LeakState::Unreached, 0, {}, keeper, block.event, block.size, block.site, block.call,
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
    const bool retained = candidate.state == LeakState::Retained;
    Block& block = *candidate.block;
    if ((retained && !retainedToo) || !block.tryClaim(State::Live)) continue;
    if (isStillTheSame(candidate)) block.set(retained ? kDismissed : kDismissed | kLost);
    block.publish(State::Live);
  }
}

CandidateIndex::CandidateIndex(const InternalVector<Candidate>& candidates) : candidates_(candidates) {
  while (size_t{1} << bits_ < 2 * candidates.size()) bits_++;
  table_ = mapInternal(sizeof(uint32_t) << bits_);
  if (table_.begin == 0) dieOfExhaustion();
  for (uint32_t index = 0; index < candidates.size(); index++) {
    candidates[index].block->set(kCandidate);
    entryOf(*candidates[index].block) = index + 1;
  }
}

CandidateIndex::~CandidateIndex() {
  for (const Candidate& candidate : candidates_) candidate.block->clear(kCandidate);
  unmapInternal(table_);
}

uint32_t& CandidateIndex::entryOf(const Block& block) const {
  // Neighbouring blocks are often reached one after the other, so each run of them gets neighbouring entries.
  constexpr size_t kRun = 16;
  const size_t number = addressOf(&block) / sizeof block;
  // An odd step comes to every entry.
  for (size_t at = (number / kRun * 0x9E3779B97F4A7C15ULL >> (64 - bits_)) + number % kRun;; at += kRun + 1) {
    uint32_t& entry = pointerTo<uint32_t>(table_.begin)[at % (size_t{1} << bits_)];
    if (entry == 0 || candidates_[entry - 1].block == &block) return entry;
  }
}

}  // namespace mpatrol
