#include "leaks/marker.h"

#include <utility>

#include "heap/notices.h"
#include "leaks/views.h"
#include "platform/system.h"

namespace mpatrol {
namespace {

// A pointer just outside a block keeps it too, as one past its end does, or one to element 0 of an array that starts
// at 1.
constexpr size_t kNear = 16;
// Asking the kernel which pages were ever written pays only for a range this long.
constexpr size_t kWorthAsking = 256 * kKiB;
// Stray bytes that end like an address can land anywhere in a large block, and the host's memory has many.
constexpr size_t kDeepestDisguised = 4 * kKiB;

}  // namespace

Marker::Marker(Thread& thread, InternalVector<Candidate>& candidates)
    : thread_(thread),
      candidates_(candidates),
      spareCapacity_(thread),
      bounds_(spareCapacity_.bounds()),
      unreached_(candidates.size()) {
  for (uint32_t index = 0; index < candidates.size(); index++) {
    Block& block = *candidates[index].block;
    block.set(kCandidate);
    block.freeSite = index;
    bounds_ = {std::min(bounds_.begin, block.address - kNear), std::max(bounds_.end, block.end() + kNear)};
  }
}

Marker::~Marker() {
  unmapInternal(copy_);
  for (const Candidate& candidate : candidates_) {
    candidate.block->clear(kCandidate);
    candidate.block->freeSite = 0;
  }
}

void Marker::setHoles(InternalVector<Range>& holes) {
  std::sort(holes.begin(), holes.end(), [](const Range& a, const Range& b) { return a.begin < b.begin; });
  // With the ends ascending too, the first hole that matters can be found by bisection.
  for (size_t index = 1; index < holes.size(); index++)
    holes[index].end = std::max(holes[index].end, holes[index - 1].end);
  holes_ = &holes;
}

MP_INLINE void Marker::follow(Address value, Address place, Rule rule) {
  if (MP_LIKELY(!bounds_.contains(value))) return;
  Block* block = slotAt(value).block;
  if (block == nullptr || !block->has(kCandidate | kVectorStorage)) return;
  if (!Range{block->address - kNear, block->end() + kNear}.contains(value)) return;
  const bool isDeep = value > block->address + kDeepestDisguised;
  if ((rule == Rule::Tagged || rule == Rule::Unaligned) && isDeep && !source_.isAnAddons()) return;
  place += source_.moved;
  if (MP_UNLIKELY(block->has(kVectorStorage))) {
    const Range capacity = spareCapacity_.notePointer(*block, place);
    if (capacity.size() != 0) pendingCapacity_.push({capacity, source_.root});
  }
  if (!block->has(kCandidate)) return;
  // A handle is opaque: only the host points into it. Its owner may at most keep a tag in the low bits.
  if (block->has(kHandle) && (!source_.reachesHandles || value - block->address >= kWord)) return;
  if (MP_UNLIKELY(block->has(kViewed)) && source_.block != nullptr && onlyViews(*source_.block, *block)) return;
  reach(block->freeSite, {source_.root, rule, place});
}

void Marker::reach(uint32_t index, const Reach& how) {
  Candidate& candidate = candidates_[index];
  if (candidate.fate == Fate::Unreached) {
    unreached_--;
    pending_.push(index);
  } else if (candidate.fate != Fate::Lost || index == holder_) {
    return;
  }
  candidate.fate = holder_ == kNoHolder ? Fate::Retained : Fate::Held;
  candidate.holder = holder_;
  if (holder_ == kNoHolder) candidate.reach = how;
}

void Marker::readWords(Range range) {
  const bool holdsNumbers = source_.block == nullptr;
  for (Address at = alignUp(range.begin, kWord); at + kWord <= range.end; at += kWord) {
    const auto word = load<Address>(at);
    follow(word, at, Rule::Pointer);
    if (holdsNumbers) follow(asNumber(word), at, Rule::Number);
  }
}

void Marker::readBytes(Range range) {
  const Sieve sieve(bounds_);
  Address at = range.begin;
  for (Address chunk = range.begin; chunk < range.end; chunk += Sieve::kChunk) {
    const Address chunkEnd = chunk + Sieve::kChunk;
    if (chunkEnd < range.end && MP_LIKELY(!sieve.passes(chunk))) continue;
    for (at = std::max(at, chunk - Sieve::kLead); at < chunkEnd && at + kWord <= range.end; at++) {
      forEachMeaning(load<Address>(at), at % kWord == 0, bounds_,
                     [&](Address value, Rule rule) { follow(value, at, rule); });
    }
  }
}

void Marker::readOffsets(Range range) {
  for (Address at = alignUp(range.begin, kWord); at + kWord <= range.end; at += kWord) {
    if (const Block* target = offsets_->follow(*source_.block, at)) follow(target->address, at, Rule::Offset);
  }
}

void Marker::readPiece(Range range) {
  if (!seesDisguises_) return readWords(range);
  readBytes(range);
  if (offsets_ != nullptr && source_.block != nullptr && source_.moved == 0) readOffsets(range);
}

// A program may close pages, and a file may be shorter than its mapping.
void Marker::readResident(Range range) {
  if (survivesFaults(thread_, [&] { readPiece(range); })) return;
  for (Address page = alignDown(range.begin, pageSize()); page < range.end; page += pageSize()) {
    // A word may begin on one page and end on the next.
    const Range piece{std::max(page, range.begin), std::min(page + pageSize() + kWord - 1, range.end)};
    if (survivesFaults(thread_, [&] { readPiece(piece); })) continue;
    if (copy_.size() == 0) copy_ = mapInternal(2 * pageSize());
    const Address begin = copy_.begin + piece.begin % kWord;
    const Range copy{begin, begin + closedPages_.copy(piece, begin)};
    if (copy.size() == 0 && source_.root == Root::ClosedPage) raiseNotice(kClosedPagesUnread);
    source_.moved = piece.begin - copy.begin;
    readPiece(copy);
    source_.moved = 0;
  }
}

void Marker::read(Range range) {
  const Range* hole =
      std::partition_point(holes_->begin(), holes_->end(), [&](const Range& each) { return each.end <= range.begin; });
  while (range.begin < range.end) {
    const bool meetsHole = hole != holes_->end() && hole->begin < range.end;
    Range rest{range.begin, meetsHole ? std::max(range.begin, hole->begin) : range.end};
    range.begin = meetsHole ? std::max(range.begin, hole++->end) : range.end;
    const bool ask = rest.size() >= kWorthAsking;
    while (rest.size() != 0) {
      const Range used = ask ? residency_.firstUsed(rest) : rest;
      readResident(used);
      rest.begin = used.end;
    }
  }
}

void Marker::readBlock(const Block& block, Root root) {
  // A Busy block may have half of a new address and size.
  const Slot slot = slotAt(block.address);
  if (slot.block != &block) return;
  const Range room = slot.span->slotOf(block);
  if (!room.contains(block.address)) return;
  const Address end = block.has(kVectorStorage) ? spareCapacity_.endOfElements(block)
                                                : block.address + std::min(block.size, room.end - block.address);
  source_ = {root, addonsWriteTo(block), &block, 0};
  read({block.address, end});
  if (!block.has(kHandle) || block.next == nullptr) return;
  source_ = {root, true, block.next, 0};
  read({block.next->address, block.next->end()});
}

void Marker::drain() {
  while (!pending_.empty() || !pendingCapacity_.empty()) {
    if (pending_.empty()) {
      const Capacity capacity = pendingCapacity_.pop();
      source_ = {capacity.root, true, nullptr, 0};
      read(capacity.range);
    } else {
      const Candidate& candidate = candidates_[pending_.pop()];
      readBlock(*candidate.block, candidate.reach.root);
    }
  }
}

void Marker::addRoot(Range range, Root root) {
  if (unreached_ == 0) return;
  source_ = {root, root != Root::HostStatic, nullptr, 0};
  read(range);
  drain();
}

void Marker::addRootBlock(const Block& block, Root root) {
  if (unreached_ == 0) return;
  readBlock(block, root);
  drain();
}

void Marker::addClosedRoot(const Mapping& mapping) {
  // Runtimes reserve many gigabytes that they never touch.
  if (!residency_.isKnown() && mapping.range.size() >= kWorthAsking) return raiseNotice(kClosedPagesUnread);
  for (Range rest = mapping.range; rest.size() != 0 && unreached_ != 0;) {
    const Range used = residency_.firstUsed(rest, !mapping.shared);
    addRoot(used, Root::ClosedPage);
    rest.begin = used.end;
  }
}

void Marker::keep(Candidate& candidate) {
  reach(static_cast<uint32_t>(&candidate - candidates_.begin()), {Root::Pinned, Rule::Pointer, 0});
  drain();
}

void Marker::classifyTheRest() {
  seesDisguises_ = false;
  // Handles first: where a handle and its data point to each other, the handle is what was forgotten.
  for (const bool handles : {true, false}) {
    for (uint32_t index = 0; index < candidates_.size(); index++) {
      Candidate& candidate = candidates_[index];
      if (candidate.fate != Fate::Unreached || candidate.handle != handles) continue;
      candidate.fate = Fate::Lost;
      holder_ = index;
      pending_.push(index);
      drain();
    }
  }
  // A head that was itself reached later hands its chain on. Pointing each link at the head keeps this linear.
  for (Candidate& candidate : candidates_) {
    if (candidate.fate != Fate::Held) continue;
    uint32_t head = candidate.holder;
    while (candidates_[head].fate == Fate::Held) head = candidates_[head].holder;
    for (Candidate* link = &candidate; link->fate == Fate::Held;)
      link = &candidates_[std::exchange(link->holder, head)];
  }
}

}  // namespace mpatrol
