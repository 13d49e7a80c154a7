#include "leaks/marker.h"

#include <utility>

namespace mpatrol {

Marker::Marker(InternalVector<Candidate>& candidates, MemoryReader& memory, Rule& rules, Census* census)
    : candidates_(candidates),
      index_(candidates),
      memory_(memory),
      rules_(rules),
      census_(census),
      unreached_(candidates.size()) {
  for (const Candidate& candidate : candidates) {
    candidate.block->set(kCandidate);
    watch(kCandidate, surroundingsOf(*candidate.block));
  }
}

Marker::~Marker() {
  for (const Candidate& candidate : candidates_) candidate.block->clear(kCandidate);
}

void Marker::watch(BlockFlag flag, Range range) {
  watched_ |= flag;
  bounds_ = {std::min(bounds_.begin, range.begin), std::max(bounds_.end, range.end)};
}

void Marker::consider(const Pointer& pointer) {
  if (!rules_.allows(*this, pointer) || !pointer.target.has(kCandidate)) return;
  reach(pointer.target, {source_.root, pointer.rule, pointer.where});
}

void Marker::reach(const Block& block, const Reach& how) {
  const uint32_t index = index_.of(block);
  Candidate& candidate = candidates_[index];
  if (how.root == Root::Wrapper && (candidate.state == LeakState::Unreached || candidate.reach.root == Root::Wrapper)) {
    census_->links.push({reading_, index});
  }
  if (candidate.state == LeakState::Unreached) {
    unreached_--;
    pending_.push(index);
  } else if (candidate.state != LeakState::Lost || index == holder_ || candidate.closesCycle) {
    return;
  }
  candidate.state = holder_ == kNoHolder ? LeakState::Retained : LeakState::Held;
  candidate.holder = holder_ == kNoHolder ? reading_ : holder_;
  if (holder_ == kNoHolder) candidate.reach = how;
}

bool Marker::read(Range range, const Source& source) {
  source_ = source;
  return memory_.read(range, [this](Range piece, Address moved) {
    moved_ = moved;
    rules_.read(*this, piece);
  });
}

void Marker::readBlock(const Block& block, Root root) {
  // A Busy block may have half of a new address and size.
  const Slot slot = slotAt(block.address);
  if (slot.block != &block) return;
  const Range room = slot.span->slotOf(block);
  if (!room.contains(block.address)) return;
  Source source{root, &block};
  Range contents{block.address, block.address + std::min(block.size, room.end - block.address)};
  rules_.enterBlock(*this, source, contents);
  read(contents, source);
}

void Marker::drain() {
  while (!pending_.empty() || !pendingRanges_.empty()) {
    if (pending_.empty()) {
      const PendingRange next = pendingRanges_.pop();
      reading_ = next.reading;
      read(next.range, next.source);
    } else {
      reading_ = pending_.pop();
      readBlock(*candidates_[reading_].block, candidates_[reading_].reach.root);
    }
  }
  reading_ = kNoHolder;
}

bool Marker::addRoot(Range range, const Source& source) {
  if (hasReachedAll()) return true;
  const bool whole = read(range, source);
  drain();
  return whole;
}

void Marker::addRootBlock(const Block& block, Root root) {
  if (hasReachedAll()) return;
  if (block.has(kCandidate) && !block.has(kHandle)) reading_ = index_.of(block);
  readBlock(block, root);
  drain();
}

void Marker::keep(const Block& candidate, Root root) {
  reach(candidate, {root, {}, 0});
  drain();
}

void Marker::addWrappers() {
  source_ = {Root::Wrapper};
  moved_ = 0;
  // Each wrapper first gets its own data, though another's may point to it.
  for (const WrapperPointers::Entry& pointer : census_->pointers) {
    reading_ = static_cast<uint32_t>(candidates_.size()) + pointer.wrapper;
    follow(pointer.value, pointer.where, RuleName::Pointer);
  }
  drain();
}

Candidate* Marker::candidateAt(Address address) const {
  const Block* block = slotAt(address).block;
  return block != nullptr && block->has(kCandidate) ? &candidates_[index_.of(*block)] : nullptr;
}

void Marker::condemn(const CyclePart& part) {
  Candidate* reference = candidateAt(part.reference);
  if (reference == nullptr || reference->closesCycle) return;
  reference->state = LeakState::Lost;
  reference->closesCycle = true;
  unreached_--;
}

void Marker::addToCycle(const CyclePart& part) {
  const Candidate* reference = candidateAt(part.reference);
  const Candidate* data = candidateAt(part.data);
  if (reference == nullptr || data == nullptr) return;
  holder_ = static_cast<uint32_t>(reference - candidates_.begin());
  keep(*data->block, Root::None);
}

void Marker::classifyTheRest() {
  // Handles first: where a handle and its data point to each other, the handle is what was forgotten.
  for (const bool handles : {true, false}) {
    for (uint32_t index = 0; index < candidates_.size(); index++) {
      Candidate& candidate = candidates_[index];
      if (candidate.state != LeakState::Unreached || candidate.handle != handles) continue;
      candidate.state = LeakState::Lost;
      holder_ = index;
      pending_.push(index);
      drain();
    }
  }
  // A head that was itself reached later hands its chain on. Pointing each link at the head keeps this linear.
  for (Candidate& candidate : candidates_) {
    if (candidate.state != LeakState::Held) continue;
    uint32_t head = candidate.holder;
    while (candidates_[head].state == LeakState::Held) head = candidates_[head].holder;
    for (Candidate* link = &candidate; link->state == LeakState::Held;)
      link = &candidates_[std::exchange(link->holder, head)];
  }
}

}  // namespace mpatrol
