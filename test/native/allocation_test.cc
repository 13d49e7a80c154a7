#include <algorithm>
#include <cerrno>
#include <cstring>
#include <map>
#include <numeric>

#include "allocator/failures.h"
#include "checks/quarantine.h"
#include "harness.h"
#include "heap/placement.h"
#include "heap/settings.h"

namespace mpatrol {
namespace {

bool holds(const char* block, size_t size, char byte) {
  return std::all_of(block, block + size, [byte](char each) { return each == byte; });
}

class Model {
 public:
  explicit Model(Random& random) : random_(random) {}

  void run(int steps) {
    for (int step = 0; step < steps; step++) {
      if (live_.size() < 200 && random_() % 2 == 0) {
        create();
      } else if (!live_.empty()) {
        change();
      }
    }
    for (const auto& [block, size] : live_) drop(block);
  }

 private:
  static char markOf(size_t size) { return static_cast<char>(size * 7 + 1); }

  void add(char* block, size_t size) {
    EXPECT(block != nullptr && usableSize(block) == size);
    const auto [entry, fresh] = live_.emplace(block, size);
    EXPECT(fresh && (std::next(entry) == live_.end() || block + size <= std::next(entry)->first));
    EXPECT(entry == live_.begin() || std::prev(entry)->first + std::prev(entry)->second <= block);
    if (size != 0) EXPECT(slotAt(addressOf(block) + random_() % size).block->address == addressOf(block));
    memset(block, markOf(size), size);
  }

  void create() {
    const size_t size = anySize(random_);
    const size_t alignment = size_t{16} << (random_() % 8 == 0 ? random_() % 17 : 0);
    const bool zeroed = random_() % 2 == 0;
    auto* block = static_cast<char*>(allocate({MP_CALLER(), Kind::Memalign, size, alignment, zeroed}));
    EXPECT(addressOf(block) % alignment == 0);
    EXPECT(zeroed ? holds(block, size, 0) : holds(block, std::min(size, kDefaultStyle.fillLimit), '\xFF'));
    add(block, size);
  }

  void change() {
    const auto [block, size] = *std::next(live_.begin(), static_cast<ptrdiff_t>(random_() % live_.size()));
    EXPECT(holds(block, size, markOf(size)));
    live_.erase(block);
    if (random_() % 3 != 0) return drop(block);
    const size_t wanted = 1 + (random_() % 2 == 0 ? anySize(random_) : size + random_() % 64);
    auto* moved = static_cast<char*>(reallocate(block, {MP_CALLER(), Kind::Realloc, wanted}));
    EXPECT(holds(moved, std::min(size, wanted), markOf(size)));
    add(moved, wanted);
  }

  Random& random_;
  std::map<char*, size_t> live_;
};

}  // namespace

CASE(blocksAreDisjointAlignedAndKeepTheirContents) { Model(random).run(20'000); }

CASE(soAreBlocksOnGuardPages) {
  for (const GuardPages mode : {GuardPages::Upper, GuardPages::Lower}) {
    settings.guardPages = mode;
    Model(random).run(4000);
  }
}

CASE(soAreBlocksWhileTheGuardSizeChanges) {
  for (const size_t guard : {0, 1, 64, 8192}) {
    Style style = kDefaultStyle;
    style.guardSize = style.guardReach = guard;
    style.guardPattern = random();
    char* older = make(24);
    EXPECT(adoptStyle(style));
    Model(random).run(3000);
    drop(older);
  }
}

CASE(soAreBlocksInAPlainProgram) {
  policy = Policy{};
  Model(random).run(8000);
}

CASE(onlyTheLatestRecordedBlocksAreHeld) {
  settings.heldBlocks = 50;
  std::vector<size_t> sizes;
  for (int round = 0; round < 500; round++) {
    const size_t size = anySize(random);
    char* block = make(size);
    if (random() % 2 == 0) {
      slotAt(addressOf(block)).block->set(kRecorded);
      sizes.insert(sizes.begin(), size);
      sizes.resize(std::min<size_t>(sizes.size(), 50));
    }
    drop(block);
    EXPECT(heldTally().count == sizes.size());
    EXPECT(heldTally().bytes == std::accumulate(sizes.begin(), sizes.end(), size_t{0}));
  }
  EXPECT(trimHeld(thisThread(), 0) && heldTally().bytes == 0);
}

CASE(aBlockThatMustStayNeverMoves) {
  for (int round = 0; round < 2000; round++) {
    const size_t size = 1 + anySize(random);
    const size_t wanted = 1 + random() % (2 * size);
    char* block = make(size);
    Request request{MP_CALLER(), Kind::Realloc, wanted, 0, true};
    request.mustStay = true;
    const void* result = reallocate(block, request);
    EXPECT(result == block || (result == nullptr && wanted > size));
    EXPECT(usableSize(block) == (result == nullptr ? size : wanted));
    if (result != nullptr && wanted > size) EXPECT(holds(block + size, wanted - size, 0));
    drop(block);
  }
}

CASE(rulesAndAPlanFailAllocationsTogether) {
  char* block = make(5);
  setFailureRules({100, 0, nullptr, 0});
  armFailure({2, 0, false});
  EXPECT(make(101) == nullptr && reallocate(block, {MP_CALLER(), Kind::Realloc, 101}) == nullptr);
  char* first = make(100);
  EXPECT(first != nullptr && make(100) == nullptr && disarmFailure().seen == 2);
  EXPECT(make(101) == nullptr);
  setFailureRules({});
  for (char* each : {block, first, make(101)}) {
    EXPECT(each != nullptr);
    drop(each);
  }
}

CASE(everySizeGetsTheSmallestSlotThatHoldsIt) {
  for (size_t bytes = 1; bytes <= kLargestSlot; bytes++) {
    const size_t sizeClass = sizeClassOf(bytes);
    EXPECT(slotSizeOf(sizeClass) >= bytes && (sizeClass == 0 || slotSizeOf(sizeClass - 1) < bytes));
  }
}

CASE(anImpossibleRequestFailsAndKeepsTheOldBlock) {
  char* block = make(5);
  for (const size_t size : {SIZE_MAX, SIZE_MAX - 16, SIZE_MAX / 2, kLargestBlock}) {
    errno = 0;
    EXPECT(make(size) == nullptr && errno == ENOMEM);
    EXPECT(reallocate(block, {MP_CALLER(), Kind::Realloc, size}) == nullptr);
  }
  EXPECT(usableSize(block) == 5);
  drop(block);
}

CASE(aPatternIsFoundDamagedAtExactlyTheBytesChanged) {
  std::vector<uint8_t> bytes(1700);
  for (int round = 0; round < 20'000; round++) {
    const Pattern pattern = random() % 2 == 0 ? random() : repeatByte(static_cast<uint8_t>(random()));
    const Address begin = addressOf(bytes.data()) + random() % 32;
    const Range range{begin, begin + 1 + random() % 1600};
    fill(range, pattern);
    EXPECT(isFilled(range, pattern));
    const Address changed = begin + random() % range.size();
    *pointerTo<uint8_t>(changed) ^= 1;
    const Range damage = damageIn(range, pattern);
    EXPECT(!isFilled(range, pattern) && damage.begin == changed && damage.size() == 1);
  }
}

}  // namespace mpatrol
