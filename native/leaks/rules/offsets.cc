#include "leaks/rules/offsets.h"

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

// A distance is measured from the start of its block, or from the field itself.
const Block* targetOf(const Block& holder, Address where) {
  for (const Address base : {holder.address, where}) {
    const Address target = base + load<Address>(where);
    const Block* block = slotAt(target).block;
    if (block != nullptr && block != &holder && block->address == target && !block->has(kHandle)) return block;
  }
  return nullptr;
}

template <typename Wanted, typename Visit>
void forEachOwnedWord(Wanted&& wanted, Visit&& visit) {
  forEachBlock(Arena::Tracked, [&](Span& /*span*/, const Block& block) {
    if (block.current() != State::Live || !block.has(kOwned) || !wanted(block)) return;
    const Address end = block.address + std::min(block.size, kBytesSearched);
    survivesFaults(thisThread(), [&] {
      for (Address where = block.address; where + kWord <= end; where += kWord) visit(block, where);
    });
  });
}

}  // namespace

template <typename Visit>
void Offsets::forEachWordOfKnownSites(Visit&& visit) const {
  const auto hasFields = [this](const Block& holder) {
    const Field* first = std::lower_bound(fields_.begin(), fields_.end(), Field{holder.site, 0});
    return first != fields_.end() && first->site == holder.site;
  };
  forEachOwnedWord(hasFields, visit);
}

bool Offsets::begin(Marker& marker, Pass pass) {
  fields_.clear();
  if (pass != Pass::Offsets) return false;
  forEachOwnedWord([](const Block& /*holder*/) { return true; },
                   [&](const Block& holder, Address where) { nominate(marker, holder, where); });
  if (fields_.empty()) return false;
  std::sort(fields_.begin(), fields_.end());
  fields_.cutAt(std::unique(fields_.begin(), fields_.end(), [](const Field& a, const Field& b) { return !(a < b); }));
  forEachWordOfKnownSites([&](const Block& holder, Address where) { count(marker, holder, where); });
  keepTheProven();
  return !fields_.empty();
}

void Offsets::readFields(Marker& marker, Range range) const {
  const Block* holder = marker.source().block;
  if (holder == nullptr || !holder->has(kOwned) || marker.isReadingCopy()) return;
  for (Address at = alignUp(range.begin, kWord); at + kWord <= range.end; at += kWord) {
    if (at - holder->address >= kBytesSearched || find(*holder, at) == nullptr) continue;
    if (const Block* target = targetOf(*holder, at)) marker.follow(target->address, at, RuleName::Offset);
  }
}

// A stale pointer may reach a few of a true field's targets, and a stale entry may lead nowhere.
bool Offsets::Field::isConsistent() const { return toUnreached > 4 * toNothing && 4 * toUnreached > toReached; }

// Proof is a distance that is no everyday number, or many different ones without a single miss.
bool Offsets::Field::isProof() const {
  constexpr size_t kMany = 8;
  return isConsistent() && (unmistakable || (varies && toUnreached >= kMany && toReached + toNothing == 0));
}

Offsets::Field Offsets::keyOf(const Block& holder, Address where) {
  const auto index = static_cast<uint32_t>((where - holder.address) / kWord);
  return {holder.site, holder.size > kLargestStruct ? kEveryWord : index};
}

Offsets::Field* Offsets::find(const Block& holder, Address where) const {
  const Field key = keyOf(holder, where);
  Field* found = std::lower_bound(fields_.begin(), fields_.end(), key);
  return found == fields_.end() || key < *found ? nullptr : found;
}

MP_INLINE void Offsets::nominate(const Marker& marker, const Block& holder, Address where) {
  const auto distance = load<Address>(where);
  const Range bounds = marker.bounds();
  if (distance == 0 || (!bounds.contains(holder.address + distance) && !bounds.contains(where + distance))) return;
  const Block* target = targetOf(holder, where);
  if (target == nullptr || !marker.isUnreached(*target)) return;
  const Field field = keyOf(holder, where);
  if (fields_.empty() || fields_.back() < field || field < fields_.back()) fields_.push(field);
}

void Offsets::count(const Marker& marker, const Block& holder, Address where) {
  const auto distance = load<Address>(where);
  Field* field = distance == 0 || distance == styles[holder.style].allocPattern ? nullptr : find(holder, where);
  if (field == nullptr) return;
  const Block* target = targetOf(holder, where);
  if (target == nullptr) {
    // What is taken for an array may be a large struct, with counts and pointers beside its distances.
    const bool mayBeDistance = !isEveryday(distance) && spanAt(holder.address + distance) != nullptr;
    if (field->index != kEveryWord || mayBeDistance) field->toNothing++;
  } else if (marker.isUnreached(*target)) {
    field->varies = field->varies || (field->toUnreached != 0 && distance != field->lastDistance);
    field->lastDistance = distance;
    field->toUnreached++;
    field->unmistakable = field->unmistakable || !isEveryday(distance);
  } else if (target->has(kCandidate)) {
    field->toReached++;
  }
}

// Returns whether the makers have added a field.
bool Offsets::accept(InternalVector<Address>& makers) {
  std::sort(makers.begin(), makers.end());
  makers.cutAt(std::unique(makers.begin(), makers.end()));
  bool added = false;
  for (Field& field : fields_) {
    if (field.accepted || !std::binary_search(makers.begin(), makers.end(), makerOf(field.site))) continue;
    field.accepted = added = true;
  }
  return added;
}

void Offsets::keepTheProven() {
  fields_.cutAt(
      std::remove_if(fields_.begin(), fields_.end(), [](const Field& field) { return !field.isConsistent(); }));
  ScratchVector<Address> makers;
  for (const Field& field : fields_) {
    if (field.isProof()) makers.push(makerOf(field.site));
  }
  const auto trustTarget = [&](const Block& holder, Address where) {
    const Field* field = find(holder, where);
    const Block* target = field != nullptr && field->accepted ? targetOf(holder, where) : nullptr;
    if (target != nullptr && makers.back() != makerOf(target->site)) makers.push(makerOf(target->site));
  };
  while (accept(makers)) forEachWordOfKnownSites(trustTarget);
  fields_.cutAt(std::remove_if(fields_.begin(), fields_.end(), [](const Field& field) { return !field.accepted; }));
}

}  // namespace mpatrol
