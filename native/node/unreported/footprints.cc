#include "node/unreported/footprints.h"

#include <tuple>

#include "descriptors/own_mappings.h"
#include "heap/page_map.h"

namespace mpatrol {
namespace {

constexpr size_t kMostFields = 64;
constexpr size_t kMostInnerFields = 16;
constexpr size_t kLeastLength = 16 * kKiB;
constexpr size_t kLeastStride = 64 * kKiB;
constexpr size_t kLeastStrides = 3;
constexpr size_t kMostStaticBytes = 1 * kMiB;
constexpr size_t kMostBookBytes = 4 * kKiB;

struct Record {
  Address words[kMostFields];
  size_t count;
  bool hasKnownEnd;
};

Record readRecord(Address begin, size_t most, bool (*isObject)(Address)) {
  Record record{};
  if (begin % kWord != 0) return record;
  const Block* block = slotAt(begin).block;
  if (block != nullptr) {
    if (block->current() != State::Live || !block->has(kOwned) || begin - block->address >= block->size) return record;
    most = std::min(most, (block->end() - begin) / kWord);
    record.hasKnownEnd = true;
  } else if (const std::optional<OwnMapping> mapping = ownMappingAt(begin); mapping && mapping->anonymous) {
    most = std::min(most, (mapping->range.end - begin) / kWord);
  } else {
    return record;
  }
  size_t count = std::min<size_t>(most, 1);
  while (count < most && (record.hasKnownEnd || !isObject(begin + count * kWord))) count++;
  const auto copy = [&] {
    for (size_t index = 0; index < count; index++) record.words[index] = load<Address>(begin + index * kWord);
  };
  if (survivesFaults(thisThread(), copy)) record.count = count;
  return record;
}

// A vector, a string or a slice keeps a size or an end next to its pointer.
size_t lengthBeside(const Record& record, size_t index) {
  const Address pointer = record.words[index];
  const std::optional<OwnMapping> mapping = ownMappingAt(pointer);
  size_t longest = 0;
  const auto consider = [&](size_t length) {
    if (mapping && length >= kLeastLength && length <= mapping->range.end - pointer)
      longest = std::max(longest, length);
  };
  if (index > 0) consider(record.words[index - 1]);
  if (index + 1 < record.count) consider(record.words[index + 1]);
  // Two pointers in a row are as likely two blocks. A vector that is full has its end twice.
  if (index + 2 < record.count && record.words[index + 1] == record.words[index + 2]) {
    consider(record.words[index + 1] - pointer);
  }
  return longest;
}

bool isNear(size_t distance, size_t stride) {
  return distance >= stride - stride / 8 && distance <= stride + stride / 8;
}

// The distance that most neighbours keep, or 0. The leads are of one field, in ascending order.
size_t strideOf(const Lead* first, const Lead* last, InternalVector<size_t>& gaps) {
  gaps.clear();
  for (const Lead* lead = first; lead + 1 != last; lead++) {
    if (lead[1].address != lead->address) gaps.push(lead[1].address - lead->address);
  }
  if (gaps.size() < kLeastStrides) return 0;
  std::sort(gaps.begin(), gaps.end());
  const size_t median = gaps[(gaps.size() - 1) / 2];
  const auto regular =
      static_cast<size_t>(std::count_if(gaps.begin(), gaps.end(), [&](size_t gap) { return isNear(gap, median); }));
  return median >= kLeastStride && regular >= kLeastStrides && 2 * regular >= gaps.size() ? median : 0;
}

bool liveTogether(const Lead& a, const Lead& b) { return a.born < b.died && b.born < a.died; }

// The leads are of one field, and have one address.
bool isShared(const Lead* first, const Lead* last) { return std::adjacent_find(first, last, liveTogether) != last; }

void creditField(const Lead* first, const Lead* last, size_t stride, Visitor<uint32_t, size_t> credit) {
  for (const Lead* same = first; same != last;) {
    const Address address = same->address;
    const Lead* next = std::find_if(same, last, [&](const Lead& lead) { return lead.address != address; });
    const size_t room = next == last ? stride : std::min(stride, next->address - address);
    const bool fits = isNear(room, stride) && !isShared(same, next);
    const size_t resident = fits ? residentInOwnMappings({address, address + room}) : 0;
    for (; same != next; same++) credit(same->object, resident);
  }
}

}  // namespace

Footprint::Edge Footprint::edgeOf(Address address) {
  Edge edge{};
  const bool hasHeader = isInOwnMapping(address - 2 * kWord) && address % pageSize() >= 2 * kWord;
  edge.isReadable = isInOwnMapping(address + 2 * kWord - 1) && survivesFaults(thisThread(), [&] {
                      for (size_t index = hasHeader ? 0 : 2; index < 4; index++) {
                        edge.words[index] = load<Address>(address - 2 * kWord + index * kWord);
                      }
                    });
  return edge;
}

bool Footprint::hasChanged(const Pointer& pointer) const {
  const Edge edge = edgeOf(pointer.address);
  // Right after the object's own data, which has been freed too, what looks like a header is that.
  const size_t first = pointer.address != data_ && pointer.address - data_ <= 2 * kWord ? 2 : 0;
  return !edge.isReadable || !std::equal(edge.words + first, edge.words + 3, pointer.edge.words + first);
}

void Footprint::add(Address address, size_t length, uint32_t field, Source source) {
  const std::optional<OwnMapping> mapping = count_ < kMostPointers ? ownMappingAt(address) : std::nullopt;
  if (!mapping || !mapping->anonymous) return;
  const Edge edge = edgeOf(address);
  if (!edge.isReadable) return;
  // The number was something else if the object's own data lies in the way.
  const Range range{address, address + (Range{address, address + length}.contains(data_) ? 0 : length)};
  pointers_[count_++] = {address, range.size(), range.size() == 0 ? 0 : residentInOwnMappings(range),
                         field,   source,       edge};
}

template <bool kFollows>
void Footprint::readFields(Address address, uint32_t field, bool (*isObject)(Address)) {
  const Record record = readRecord(address, kFollows ? kMostFields : kMostInnerFields, isObject);
  const Source source = record.hasKnownEnd ? Source::Exact : (kFollows ? Source::Record : Source::Inner);
  const auto fieldAt = [field](size_t index) { return field << 8 | static_cast<uint32_t>(index + 1); };
  for (size_t index = 0; index < record.count; index++) {
    if (!isInOwnMapping(record.words[index])) continue;
    add(record.words[index], lengthBeside(record, index), fieldAt(index), source);
  }
  if constexpr (kFollows) {
    for (size_t index = 0; index < record.count; index++) {
      if (record.words[index] != 0 && !isObject(record.words[index])) {
        readFields<false>(record.words[index], fieldAt(index), isObject);
      }
    }
  }
}

void Footprint::read(Address data, Address hint, bool (*isObject)(Address)) {
  count_ = 0;
  data_ = data;
  add(data, 0, 1, Source::Exact);
  readFields<true>(data, 1, isObject);
  if (hint == 0 || hint == data) return;
  add(hint, 0, 2, Source::Exact);
  readFields<true>(hint, 2, isObject);
}

bool Footprint::leadsTo(Range range) const {
  const Range start{range.begin - pageSize(), range.begin + pageSize()};
  return std::any_of(pointers_, pointers_ + count_, [&](const Pointer& each) { return start.contains(each.address); });
}

bool Footprint::needsBooks() const {
  return std::any_of(pointers_, pointers_ + count_, [](const Pointer& each) { return each.source == Source::Exact; });
}

void Footprint::addLeads(const Lead& owner, Outcome outcome, InternalVector<Lead>& leads) const {
  const bool finalized = outcome != Outcome::NotFinalized;
  const bool marksWhatItFrees = finalized && count_ != 0 && pointers_[0].address == data_ && hasChanged(pointers_[0]);
  const auto mayBeFreedUnmarked = [&](const Pointer& pointer) {
    // The last link of a free list is null, which leaves a blank block as it was.
    if (marksWhatItFrees) return pointer.edge.words[2] == 0 && pointer.edge.words[3] == 0;
    return pointer.source == Source::Record || (pointer.source == Source::Exact && outcome == Outcome::KeptBooks);
  };
  for (const Pointer* pointer = pointers_; pointer != pointers_ + count_; pointer++) {
    if (finalized && !mayBeFreedUnmarked(*pointer) && !hasChanged(*pointer)) continue;
    Lead lead = owner;
    std::tie(lead.address, lead.length, lead.resident, lead.field) =
        std::tie(pointer->address, pointer->length, pointer->resident, pointer->field);
    leads.push(lead);
  }
}

uint64_t digestOfBooks(Address code) {
  const Module* module = moduleAt(code);
  if (module == nullptr) return 0;
  uint64_t digest = 0;
  const auto forEachWord = [](Range range, size_t most, auto visit) {
    const Address end = std::min(range.end, range.begin + most);
    for (Address at = alignUp(range.begin, kWord); at + kWord <= end; at += kWord) visit(load<Address>(at));
  };
  const auto add = [&](Address word) { digest = mix(digest, word); };
  survivesFaults(thisThread(), [&] {
    forEachWord(module->data, kMostStaticBytes, [&](Address word) {
      // The loader binds a function at its first call, and until then its entry points into the binary.
      if (word == 0 || (!module->data.contains(word) && moduleAt(word) != nullptr)) return add(0);
      add(word);
      const Block* block = slotAt(word).block;
      if (block != nullptr && block->isLiveResource()) forEachWord({block->address, block->end()}, kMostBookBytes, add);
    });
  });
  return digest;
}

void creditLengths(InternalVector<Lead>& leads, Visitor<uint32_t, size_t> credit) {
  Lead* const end = std::partition(leads.begin(), leads.end(), [](const Lead& lead) { return lead.length != 0; });
  std::sort(leads.begin(), end,
            [](const Lead& a, const Lead& b) { return std::tie(a.address, b.length) < std::tie(b.address, a.length); });
  ScratchVector<bool> isVoid;
  for (const Lead* lead = leads.begin(); lead != end; lead++) isVoid.push(false);
  for (size_t index = 0; index < isVoid.size(); index++) {
    const Lead& lead = leads[index];
    for (size_t other = index + 1; other < isVoid.size() && leads[other].address - lead.address < lead.length;
         other++) {
      if (!liveTogether(lead, leads[other])) continue;
      isVoid[other] = true;
      isVoid[index] = isVoid[index] || leads[other].object != lead.object;
    }
    if (!isVoid[index]) credit(lead.object, lead.resident);
  }
}

void creditStrides(InternalVector<Lead>& leads, Visitor<uint32_t, size_t> credit) {
  const auto order = [](const Lead& lead) { return std::tie(lead.group, lead.field, lead.address, lead.born); };
  std::sort(leads.begin(), leads.end(), [&](const Lead& a, const Lead& b) { return order(a) < order(b); });
  // A finalizer that runs in two passes has left its leads twice.
  leads.cutAt(
      std::unique(leads.begin(), leads.end(), [&](const Lead& a, const Lead& b) { return order(a) == order(b); }));
  ScratchVector<size_t> gaps;
  for (Lead* first = leads.begin(); first != leads.end();) {
    Lead* last = std::find_if(
        first, leads.end(), [&](const Lead& lead) { return lead.group != first->group || lead.field != first->field; });
    if (const size_t stride = strideOf(first, last, gaps)) creditField(first, last, stride, credit);
    first = last;
  }
}

}  // namespace mpatrol
