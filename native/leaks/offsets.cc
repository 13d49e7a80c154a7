#include "leaks/offsets.h"

#include "heap/page_map.h"
#include "heap/style.h"
#include "platform/system.h"
#include "stacks/sites.h"

namespace mpatrol {
namespace {

constexpr size_t kLargestEverydayNumber = 32 * kKiB;
// A larger block is taken for an array, all of whose words are one field.
constexpr size_t kLargestStruct = 256;
constexpr uint32_t kEveryWord = UINT32_MAX;
constexpr size_t kBytesSearched = 1 * kMiB;

// Slabs and guarded blocks lie whole pages apart, so round sizes often lead from one to the next.
bool isEveryday(Address distance) {
  const size_t magnitude = std::min(distance, 0 - distance);
  return magnitude <= kLargestEverydayNumber || magnitude % pageSize() == 0;
}

Address makerOf(SiteId id) {
  const Site& site = siteOf(id);
  return site.depth == 0 ? 0 : site.frames()[0];
}

template <typename Wanted, typename Visit>
void forEachOwnedWord(Thread& thread, Wanted&& wanted, Visit&& visit) {
  forEachBlock(Arena::Tracked, [&](Span& /*span*/, const Block& block) {
    if (block.current() != State::Live || !block.has(kOwned) || !wanted(block)) return;
    const Address end = block.address + std::min(block.size, kBytesSearched);
    survivesFaults(thread, [&] {
      for (Address place = block.address; place + kWord <= end; place += kWord) visit(block, place);
    });
  });
}

}  // namespace

OffsetFields::OffsetFields(Thread& thread, const InternalVector<Candidate>& candidates, Range bounds)
    : candidates_(candidates), bounds_(bounds) {
  forEachOwnedWord(
      thread, [](const Block& /*holder*/) { return true; },
      [this](const Block& holder, Address place) { nominate(holder, place); });
  if (fields_.empty()) return;
  std::sort(fields_.begin(), fields_.end());
  fields_.cutAt(std::unique(fields_.begin(), fields_.end(), [](const Field& a, const Field& b) { return !(a < b); }));
  forEachOwnedWord(
      thread, [this](const Block& holder) { return hasFields(holder); },
      [this](const Block& holder, Address place) { count(holder, place); });
  keepTheProven(thread);
}

bool OffsetFields::hasFields(const Block& holder) const {
  const Field* first = std::lower_bound(fields_.begin(), fields_.end(), Field{holder.site, 0});
  return first != fields_.end() && first->site == holder.site;
}

const Block* OffsetFields::follow(const Block& holder, Address place) const {
  const bool searched = holder.has(kOwned) && place - holder.address < kBytesSearched;
  return searched && find(holder, place) != nullptr ? targetOf(holder, place) : nullptr;
}

// A stale pointer may reach a few of a true field's targets, and a stale entry may lead nowhere.
bool OffsetFields::Field::isConsistent() const { return toUnreached > 4 * toNothing && 4 * toUnreached > toReached; }

// Proof is a distance that is no everyday number, or many different ones without a single miss.
bool OffsetFields::Field::isProof() const {
  constexpr size_t kMany = 8;
  return isConsistent() && (unmistakable || (varies && toUnreached >= kMany && toReached + toNothing == 0));
}

OffsetFields::Field OffsetFields::keyOf(const Block& holder, Address place) {
  const auto index = static_cast<uint32_t>((place - holder.address) / kWord);
  return {holder.site, holder.size > kLargestStruct ? kEveryWord : index};
}

OffsetFields::Field* OffsetFields::find(const Block& holder, Address place) const {
  const Field key = keyOf(holder, place);
  Field* found = std::lower_bound(fields_.begin(), fields_.end(), key);
  return found == fields_.end() || key < *found ? nullptr : found;
}

// A distance is measured from the start of its block, or from the field itself.
const Block* OffsetFields::targetOf(const Block& holder, Address place) const {
  for (const Address base : {holder.address, place}) {
    const Address target = base + load<Address>(place);
    const Block* block = slotAt(target).block;
    if (block != nullptr && block != &holder && block->address == target && !block->has(kHandle)) return block;
  }
  return nullptr;
}

MP_INLINE void OffsetFields::nominate(const Block& holder, Address place) {
  const auto distance = load<Address>(place);
  if (distance == 0 || (!bounds_.contains(holder.address + distance) && !bounds_.contains(place + distance))) return;
  const Block* target = targetOf(holder, place);
  if (target == nullptr || !isUnreached(candidates_, *target)) return;
  const Field field = keyOf(holder, place);
  if (fields_.empty() || fields_.back() < field || field < fields_.back()) fields_.push(field);
}

void OffsetFields::count(const Block& holder, Address place) {
  const auto distance = load<Address>(place);
  Field* field = distance == 0 || distance == styles[holder.style].allocPattern ? nullptr : find(holder, place);
  if (field == nullptr) return;
  const Block* target = targetOf(holder, place);
  if (target == nullptr) {
    // What is taken for an array may be a large struct, with counts and pointers beside its distances.
    const bool mayBeDistance = !isEveryday(distance) && spanAt(holder.address + distance) != nullptr;
    if (field->index != kEveryWord || mayBeDistance) field->toNothing++;
  } else if (isUnreached(candidates_, *target)) {
    field->varies = field->varies || (field->toUnreached != 0 && distance != field->lastDistance);
    field->lastDistance = distance;
    field->toUnreached++;
    field->unmistakable = field->unmistakable || !isEveryday(distance);
  } else if (target->has(kCandidate)) {
    field->toReached++;
  }
}

// Returns whether the makers have added a field.
bool OffsetFields::accept(InternalVector<Address>& makers) {
  std::sort(makers.begin(), makers.end());
  makers.cutAt(std::unique(makers.begin(), makers.end()));
  bool added = false;
  for (Field& field : fields_) {
    if (field.accepted || !std::binary_search(makers.begin(), makers.end(), makerOf(field.site))) continue;
    field.accepted = added = true;
  }
  return added;
}

void OffsetFields::keepTheProven(Thread& thread) {
  fields_.cutAt(
      std::remove_if(fields_.begin(), fields_.end(), [](const Field& field) { return !field.isConsistent(); }));
  ScratchVector<Address> makers;
  for (const Field& field : fields_) {
    if (field.isProof()) makers.push(makerOf(field.site));
  }
  const auto trustTarget = [&](const Block& holder, Address place) {
    const Field* field = find(holder, place);
    const Block* target = field != nullptr && field->accepted ? targetOf(holder, place) : nullptr;
    if (target != nullptr && makers.back() != makerOf(target->site)) makers.push(makerOf(target->site));
  };
  while (accept(makers))
    forEachOwnedWord(
        thread, [this](const Block& holder) { return hasFields(holder); }, trustTarget);
  fields_.cutAt(std::remove_if(fields_.begin(), fields_.end(), [](const Field& field) { return !field.accepted; }));
}

}  // namespace mpatrol
