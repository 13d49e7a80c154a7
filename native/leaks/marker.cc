#include "leaks/marker.h"

#include <utility>

#include "leaks/offsets.h"
#include "leaks/views.h"
#include "platform/system.h"

namespace mpatrol {
namespace {

// A pointer just outside a block keeps it too, as one past its end does, or one to element 0 of an array that starts
// at 1.
constexpr size_t kNear = 16;
// Asking the kernel which pages were ever written pays only for a range this long.
constexpr size_t kWorthAsking = 256 * kKiB;

// The whole number that the bits stand for as a double, if that could be an address.
MP_INLINE Address asNumber(uint64_t bits) {
  constexpr unsigned kFractionBits = 52;
  const uint64_t exponent = (bits >> kFractionBits) - 1023;
  if (exponent - 24 >= kAddressBits - 24) return 0;
  const uint64_t digits = bits << 12 >> 12 | uint64_t{1} << kFractionBits;
  return digits << (12 + exponent) == 0 ? digits >> (kFractionBits - exponent) : 0;
}

bool startsBlock(Address address) {
  const Block* block = slotAt(address).block;
  return block != nullptr && block->address == address;
}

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

MP_INLINE void Marker::follow(Address value, Address location, bool reachesHandles) {
  if (MP_LIKELY(!bounds_.contains(value))) return;
  Block* block = slotAt(value).block;
  if (block == nullptr || !block->has(kCandidate | kVectorStorage)) return;
  if (!Range{block->address - kNear, block->end() + kNear}.contains(value)) return;
  if (MP_UNLIKELY(block->has(kVectorStorage))) {
    const Range capacity = spareCapacity_.notePointer(*block, location);
    if (capacity.size() != 0) pendingCapacity_.push(capacity);
  }
  if (!isCandidate(*block)) return;
  // A handle is opaque: only the host points into it. Its owner may at most keep a tag in the low bits.
  if (block->has(kHandle) && (!reachesHandles || value - block->address >= sizeof(Address))) return;
  if (MP_UNLIKELY(block->has(kViewed)) && blockBeingRead_ != nullptr && onlyViews(*blockBeingRead_, *block)) return;
  reach(block->freeSite);
}

MP_INLINE void Marker::followOffset(Address base, Address distance) {
  const Address target = base + distance;
  if (MP_LIKELY(distance == 0 || !bounds_.contains(target))) return;
  const Block* block = slotAt(target).block;
  if (block == nullptr || block->address != target || !isUnreached(*block) || block->has(kHandle)) return;
  if (isMeantAsOffset(*blockBeingRead_, distance)) reach(block->freeSite);
}

void Marker::reach(uint32_t index) {
  Candidate& candidate = candidates_[index];
  if (candidate.fate == Fate::Unreached) {
    unreached_--;
    pending_.push(index);
  } else if (candidate.fate != Fate::Lost || index == holder_) {
    return;
  }
  candidate.fate = holder_ == kNoHolder ? Fate::Retained : Fate::Held;
  candidate.holder = holder_;
}

void Marker::readPiece(Range range, Reading reading) {
  constexpr size_t kWord = sizeof(Address);
  const bool reachesHandles = reading != Reading::Host;
  if (reading == Reading::Loose) {
    for (Address at = range.begin; at + kWord <= range.end; at++) {
      const auto word = load<Address>(at);
      const Address untagged = word & kAddressMask;
      // Bytes that straddle two other pointers look both unaligned and tagged, and can land anywhere in a large block.
      if (word == untagged || at % kWord == 0 || (bounds_.contains(untagged) && startsBlock(untagged)))
        follow(untagged, at, true);
      follow(asNumber(load<Address>(at)), at, true);
      if (at % kWord != 0 || blockBeingRead_ == nullptr) continue;
      followOffset(at, load<Address>(at));
      followOffset(blockBeingRead_->address, load<Address>(at));
    }
    return;
  }
  for (Address at = alignUp(range.begin, kWord); at + kWord <= range.end; at += kWord) {
    const auto word = load<Address>(at);
    follow(word, at, reachesHandles);
    if (reading == Reading::Numbers) follow(asNumber(word), at, true);
  }
}

// A program may protect pages of a block, and a file may be shorter than its mapping.
void Marker::readResident(Range range, Reading reading) {
  if (survivesFaults(thread_, [&] { readPiece(range, reading); })) return;
  for (Address page = alignDown(range.begin, pageSize()); page < range.end; page += pageSize()) {
    const Range piece{std::max(page, range.begin), std::min(page + pageSize(), range.end)};
    survivesFaults(thread_, [&] { readPiece(piece, reading); });
  }
}

void Marker::read(Range range, Reading reading) {
  const Range* hole =
      std::partition_point(holes_->begin(), holes_->end(), [&](const Range& each) { return each.end <= range.begin; });
  while (range.begin < range.end) {
    const bool meetsHole = hole != holes_->end() && hole->begin < range.end;
    Range rest{range.begin, meetsHole ? std::max(range.begin, hole->begin) : range.end};
    range.begin = meetsHole ? std::max(range.begin, hole++->end) : range.end;
    const bool ask = rest.size() >= kWorthAsking;
    while (rest.size() != 0) {
      const Range used = ask ? residency_.firstUsed(rest) : rest;
      readResident(used, reading);
      rest.begin = used.end;
    }
  }
}

void Marker::readBlock(const Span& span, const Block& block, Reading reading) {
  // A Busy block may have half of a new address and size.
  const Range slot = span.slotOf(block);
  if (!slot.contains(block.address)) return;
  const Address end = block.has(kVectorStorage) ? spareCapacity_.endOfElements(block)
                                                : block.address + std::min(block.size, slot.end - block.address);
  blockBeingRead_ = &block;
  read({block.address, end}, reading);
  blockBeingRead_ = nullptr;
  if (block.has(kHandle) && block.next != nullptr) read({block.next->address, block.next->end()}, Reading::Words);
}

void Marker::drain(Reading reading) {
  while (!pending_.empty() || !pendingCapacity_.empty()) {
    if (pending_.empty()) {
      read(pendingCapacity_.pop(), Reading::Words);
      continue;
    }
    const Block& block = *candidates_[pending_.pop()].block;
    readBlock(*spanAt(block.address), block, block.has(kHandle) ? Reading::Host : reading);
  }
}

void Marker::addRoot(Range range, Reading reading) {
  if (unreached_ == 0) return;
  read(range, reading);
  drain();
}

void Marker::addRootBlock(const Span& span, const Block& block, Reading reading) {
  if (unreached_ == 0) return;
  readBlock(span, block, reading);
  // Otherwise each link of a disguised chain could cost a pass over the heap.
  drain(reading == Reading::Loose ? Reading::Loose : Reading::Words);
}

void Marker::keep(Candidate& candidate) {
  reach(static_cast<uint32_t>(&candidate - candidates_.begin()));
  drain();
}

void Marker::classifyTheRest() {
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
