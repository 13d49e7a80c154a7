#include "leaks/rules/spare_capacity.h"

#include "stacks/modules.h"

namespace mpatrol {
namespace {

constexpr size_t kFieldBytes = 3 * kWord;
// A larger block holds data rather than objects, and a larger stretch of statics is mostly untouched.
constexpr size_t kLargestObject = 4 * kKiB;
constexpr size_t kStaticsSearched = 1 * kMiB;

}  // namespace

bool SpareCapacity::begin(Marker& marker, Pass pass) {
  if (pass != Pass::Words) return false;
  Thread& thread = thisThread();
  forEachLoadedModule(Owner::Addon, [&](const Module& addon) {
    const Range data = addon.data;
    survivesFaults(thread, [&] { search({data.begin, data.begin + std::min(data.size(), kStaticsSearched)}); });
  });
  for (Span* span = newestSpan(Arena::Tracked); span != nullptr; span = span->older) {
    survivesFaults(thread, [&] {
      forEachBlockOf(*span, [&](Span& /*span*/, const Block& block) {
        if (block.current() == State::Live && block.has(kOwned) && block.size <= kLargestObject) {
          search({block.address, block.end()});
        }
      });
    });
  }
  std::sort(vectors_.begin(), vectors_.end(),
            [](const Vector& a, const Vector& b) { return a.storage->address < b.storage->address; });
  if (!vectors_.empty())
    marker.watch(kVectorStorage, {vectors_[0].storage->address, vectors_.back().storage->end() + 1});
  return false;
}

SpareCapacity::~SpareCapacity() {
  for (const Vector& vector : vectors_) vector.storage->clear(kVectorStorage);
}

void SpareCapacity::search(Range range) {
  for (Address at = alignUp(range.begin, kWord); at + kFieldBytes <= range.end; at += kWord) {
    const Range whole{load<Address>(at), load<Address>(at + 2 * kWord)};
    const auto used = load<Address>(at + kWord);
    if (whole.begin > used || used >= whole.end) continue;
    Block* storage = slotAt(whole.begin).block;
    if (storage == nullptr || storage->current() != State::Live || storage->kind != Kind::New) continue;
    if (!storage->has(kOwned) || storage->has(kVectorStorage)) continue;
    if (storage->address != whole.begin || storage->end() != whole.end) continue;
    storage->set(kVectorStorage);
    vectors_.push({storage, used, at});
  }
}

const SpareCapacity::Vector& SpareCapacity::vectorOf(const Block& storage) const {
  return *std::partition_point(vectors_.begin(), vectors_.end(),
                               [&](const Vector& each) { return each.storage->address < storage.address; });
}

// With a pointer from outside the vector, the block may be something else, such as a deque's node or an arena.
void SpareCapacity::notePointer(Marker& marker, const Pointer& pointer) const {
  const Vector& vector = vectorOf(pointer.target);
  if (Range{vector.fields, vector.fields + kFieldBytes}.contains(pointer.where)) return;
  pointer.target.clear(kVectorStorage);
  marker.readLater({vector.used, pointer.target.end()}, {pointer.source.root});
}

}  // namespace mpatrol
