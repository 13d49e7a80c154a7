#include <sys/mman.h>

#include <algorithm>
#include <cfenv>
#include <cstring>

#include "checks/quarantine.h"
#include "harness.h"
#include "heap/settings.h"

namespace mpatrol {
namespace {

void expectOnly(MisuseCode code, size_t size, ptrdiff_t offset) {
  const std::vector<Misuse> found = findings();
  EXPECT(found.size() == 1);
  EXPECT(found[0].code == code && found[0].blockSize == size && found[0].offset == offset);
}

void poke(char* address) { *static_cast<volatile char*>(address) = 1; }

void writeBesideBlocks(Random& random) {
  for (int round = 0; round < 300; round++) {
    const size_t size = anySize(random);
    const auto distance = static_cast<ptrdiff_t>(random() % 16);
    const ptrdiff_t offset = random() % 2 == 0 ? static_cast<ptrdiff_t>(size) + distance : -1 - distance;
    char* block = make(size);
    poke(block + offset);
    const bool freedFirst = random() % 2 == 0;
    if (freedFirst) drop(block);
    expectOnly(MisuseCode::ALLOVF, size, offset);
    if (!freedFirst) drop(block);
  }
}

void writeToFreedBlocks(Random& random) {
  for (int round = 0; round < 300; round++) {
    const size_t size = 1 + anySize(random);
    const auto offset = static_cast<ptrdiff_t>(random() % size);
    char* block = make(size);
    drop(block);
    poke(block + offset);
    expectOnly(MisuseCode::FRDCOR, size, offset);
  }
}

}  // namespace

CASE(guardBytesAreExactToTheByte) { writeBesideBlocks(random); }

CASE(aWriteToAFreedBlockIsFoundAtItsOffset) { writeToFreedBlocks(random); }

CASE(everyByteOfASmallFreedBlockIsWatchedAsItLeavesQuarantine) {
  for (size_t size = 1; size <= 1100; size += 1 + random() % 8) {
    const auto offset = static_cast<ptrdiff_t>(random() % 2 == 0 ? size - 1 : random() % size);
    char* block = make(size);
    EXPECT(std::count(block, block + size, '\xFF') == static_cast<ptrdiff_t>(size));
    drop(block);
    poke(block + offset);
    for (size_t freed = 0; freed <= kQuarantineBytesPerClass; freed += size + 32) drop(make(size));
    EXPECT(hasMisuse());
    expectOnly(MisuseCode::FRDCOR, size, offset);
  }
}

CASE(everyByteOfASmallSlotIsWrittenAndWatched) {
  alignas(64) static char memory[fast_path::kLargestSlot + 96];
  for (size_t size = 0; size <= fast_path::kLargest; size++) {
    memset(memory, 1, sizeof memory);
    const Address address = addressOf(memory) + 32 + random() % 4 * fast_path::kStep;
    const fast_path::Layout layout{address, size, fast_path::classOf(size).size};
    const Range slot = layout.slot();
    const Range body{address, layout.end()};
    for (const bool freed : {false, true}) {
      if (freed) {
        fast_path::poison(UnknownWidth(), address, size);
      } else {
        fast_path::layOut(UnknownWidth(), layout, kUnwritten);
      }
      EXPECT(fast_path::isIntact(UnknownWidth(), layout, freed));
      for (char& byte : memory) {
        const Address at = addressOf(&byte);
        const Pattern inside = body.contains(at) ? (freed ? fast_path::kFree : kUnwritten) : fast_path::kGuard;
        EXPECT(static_cast<uint8_t>(byte) == (slot.contains(at) ? patternByteAt(at, inside) : 1));
        byte ^= 4;
        const bool watched = slot.contains(at) && (freed || !body.contains(at));
        EXPECT(fast_path::isIntact(UnknownWidth(), layout, freed) != watched);
        byte ^= 4;
      }
    }
  }
}

CASE(aSlotIsUsedAgainJustAfterItsQuarantine) {
  for (const size_t size : {40, 900, 4000}) {
    const size_t held =
        std::min(kQuarantinedBlocksPerClass, kQuarantineBytesPerClass / slotSizeOf(sizeClassOf(size + 32)));
    std::vector<char*> history;
    for (size_t step = 0; step < 4 * held; step++) {
      history.push_back(make(size));
      drop(history.back());
      if (step >= held) EXPECT(slotAt(addressOf(history[step - held])).block->current() == State::Spare);
      if (step + 1 >= held) EXPECT(slotAt(addressOf(history[step + 1 - held])).block->current() == State::Freed);
    }
  }
}

CASE(aResizedBlockIsGuardedAndItsOldPlaceWatched) {
  for (int round = 0; round < 300; round++) {
    const size_t before = 1 + random() % 1200;
    const size_t size = 1 + random() % 1200;
    char* old = make(before);
    auto* block = static_cast<char*>(reallocate(old, {MP_CALLER(), Kind::Realloc, size}));
    EXPECT(findings().empty());
    poke(old + before - 1);
    expectOnly(MisuseCode::FRDCOR, before, static_cast<ptrdiff_t>(before - 1));
    poke(block + size);
    drop(block);
    expectOnly(MisuseCode::ALLOVF, size, static_cast<ptrdiff_t>(size));
  }
}

CASE(guardPagesGiveTheSameFindingsAsGuardBytes) {
  for (const GuardPages mode : {GuardPages::Upper, GuardPages::Lower}) {
    settings.guardPages = mode;
    writeBesideBlocks(random);
    writeToFreedBlocks(random);
  }
}

CASE(aLongOverrunIsOneFindingOnTheBlockWhereItBegan) {
  int tried = 0;
  for (int round = 0; round < 100; round++) {
    // Fresh slots of one size lie side by side.
    const size_t size = 17 + random() % 15;
    std::vector<char*> blocks(40);
    std::generate(blocks.begin(), blocks.end(), [&] { return make(size); });
    if (blocks.back() - blocks.front() != ptrdiff_t{39} * 64) continue;
    const size_t length = 1 + random() % 900;
    const bool upwards = random() % 2 == 0;
    memset(upwards ? blocks[20] + size : blocks[20] - length, 'x', length);
    const std::vector<Misuse> found = findings();
    // A run from one live block's edge to another's leaves the same marks in either direction.
    const bool ambiguous = !upwards && (64 - length % 64) % 64 < size + 8;
    EXPECT(found.size() == 1 && (ambiguous || found[0].identity == slotAt(addressOf(blocks[20])).block));
    tried++;
  }
  EXPECT(tried > 50);
}

// A handler starts with the kernel's defaults for both. V8 keeps its compiled code under such a key.
CASE(aSurvivedFaultLeavesTheRoundingModeAndProtectionKeysAlone) {
  void* closed = mmap(nullptr, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  const int key = pkey_alloc(0, 0);
  fesetround(FE_UPWARD);
  EXPECT(!survivesFaults(thisThread(), [closed] { poke(static_cast<char*>(closed)); }));
  EXPECT(fegetround() == FE_UPWARD);
  EXPECT(key < 0 || pkey_get(key) == 0);
}

CASE(aBadFreeIsNamedAndLeavesTheHeapSound) {
  for (int round = 0; round < 200; round++) {
    const size_t size = 2 + anySize(random);
    const auto inside = static_cast<ptrdiff_t>(1 + random() % (size - 1));
    char* block = make(size);
    drop(block + inside);
    expectOnly(MisuseCode::MISMAT, size, inside);
    drop(block, Kind::Delete);
    expectOnly(MisuseCode::INCOMP, size, 0);
    drop(block);
    expectOnly(MisuseCode::PRVFRD, size, 0);
    drop(&round);
    const std::vector<Misuse> found = findings();
    EXPECT(found.size() == 1 && found[0].code == MisuseCode::NOTALL);
  }
}

}  // namespace mpatrol
