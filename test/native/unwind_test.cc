#include <alloca.h>

#include <cstring>

#include "harness.h"
#include "heap/internal_memory.h"
#include "stacks/sites.h"
#include "stacks/walk.h"

namespace mpatrol {
namespace {

size_t walksRemembered;

// This program holds the core, whose frames no trace keeps.
void passForAddon() {
  moduleAt(addressOf(&passForAddon))->owner = Owner::Addon;
  forgetCode();
}

__attribute__((noinline)) void compareWalks() {
  const Registers caller = MP_CALLER();
  std::vector<Address> byRules;
  std::vector<Address> byRuntime;
  const auto into = [](std::vector<Address>& frames) {
    return [&frames](Address pc, Address /*sp*/, Role /*role*/) {
      frames.push_back(pc);
      return true;
    };
  };
  EXPECT(walkByRules(caller, 0, thisThread().stack, codeAt, into(byRules)));
  walkByRuntime(caller.pc - 1, into(byRuntime));
  EXPECT(byRules.size() > 3 && byRules == byRuntime);

  Trace trace;
  const SiteId remembered = knownSite(thisThread(), caller);
  const Site* traced = traceSite(thisThread(), caller, trace);
  byRuntime.resize(std::min<size_t>(byRuntime.size(), kMaxFrames));
  EXPECT(byRuntime == std::vector<Address>(traced->frames(), traced->frames() + traced->depth));
  EXPECT(remembered == 0 || remembered == traced->id);
  EXPECT(knownSite(thisThread(), caller) == traced->id);
  walksRemembered += remembered == 0 ? 0 : 1;
}

void descend(Random& random, size_t depth);

template <size_t kBytes>
__attribute__((noinline)) void throughFixedFrame(Random& random, size_t depth) {
  char frame[kBytes];
  descend(random, depth);
  asm volatile("" : : "r"(frame) : "memory");
}

__attribute__((noinline)) void throughVariableFrame(Random& random, size_t depth) {
  void* frame = alloca(1 + random() % 500);
  descend(random, depth);
  asm volatile("" : : "r"(frame) : "memory");
}

void descend(Random& random, size_t depth) {
  if (depth == 0) return compareWalks();
  constexpr decltype(&descend) kShapes[] = {throughFixedFrame<8>, throughFixedFrame<70'000>, throughVariableFrame};
  kShapes[random() % std::size(kShapes)](random, depth - 1);
}

// Wanders up and down, so that each stack shares some of its frames with the one before.
template <size_t kBytes>
__attribute__((noinline)) void wander(Random& random, size_t depth, size_t goal, int& stepsLeft) {
  void* frame = kBytes == 0 ? alloca(1 + random() % 64) : nullptr;
  char fixed[kBytes + 1];
  constexpr decltype(&wander<0>) kShapes[] = {wander<0>, wander<8>, wander<40>};
  do {
    if (depth < goal) kShapes[random() % std::size(kShapes)](random, depth + 1, goal, stepsLeft);
    if (stepsLeft > 0 && (depth == goal || random() % 8 == 0)) {
      stepsLeft--;
      compareWalks();
    }
  } while (stepsLeft > 0 && depth < goal && random() % 64 == 0);
  asm volatile("" : : "r"(frame), "r"(fixed) : "memory");
}

}  // namespace

CASE(cachedRulesWalkAsTheRuntimeDoes) {
  passForAddon();
  for (int round = 0; round < 300; round++) descend(random, random() % 20);
}

// The same frames in another order reach the same stack pointer.
CASE(aRememberedWalkGivesTheSiteOfAFreshOne) {
  passForAddon();
  for (int round = 0; round < 20'000; round++) descend(random, random() % 4);
  EXPECT(walksRemembered > 1000);
}

CASE(aKnownStackOfAnyDepthGivesTheSiteOfAFreshWalk) {
  passForAddon();
  constexpr int kSteps = 50;
  for (int round = 0; round < 60; round++) {
    const size_t goal = random() % (round % 2 == 0 ? kMaxFrames : 3 * LastWalk::kMostFrames);
    const uint64_t seed = random();
    int stepsLeft = 0;
    for (volatile int time = 0; time < 2; time = time + 1) {
      Random same(seed);
      stepsLeft = kSteps;
      walksRemembered = 0;
      wander<8>(same, 0, goal, stepsLeft);
    }
    // The second time, every stack has been seen. One that is cut may have been cut elsewhere.
    EXPECT(goal > kFramesSearched / 2 || walksRemembered == static_cast<size_t>(kSteps - stepsLeft));
  }
}

CASE(noStackIsKnownOnceCodeHasChanged) {
  passForAddon();
  for (volatile size_t round = 0; round < 9; round = round + 1) {
    walksRemembered = 0;
    compareWalks();
    EXPECT(walksRemembered == (round % 3 == 0 ? 0 : 1));
    if (round % 3 == 2) forgetCode();
  }
}

CASE(damagedUnwindTablesAreNeverReadOutOfBounds) {
  // A copy of this program's own tables, between pages that cannot be touched.
  const Module& self = *moduleAt(addressOf(&compareWalks));
  const auto firstDescription = self.unwindIndex + static_cast<Address>(load<int32_t>(self.unwindIndex + 4)) + 4;
  Address end = firstDescription;
  while (load<uint32_t>(end) != 0) end += sizeof(uint32_t) + load<uint32_t>(end);
  const Range tables{self.unwindIndex, end};
  const Range guarded = mapGuarded(tables.size());
  const Range copy{guarded.end - tables.size(), guarded.end};

  size_t found = 0;
  for (int round = 0; round < 400; round++) {
    memcpy(pointerTo(copy.begin), pointerTo(tables.begin), tables.size());
    for (size_t flips = size_t{1} << random() % 14; flips > 0; flips--) {
      store(copy.begin + random() % (random() % 8 == 0 ? 200 : copy.size()), static_cast<uint8_t>(random()));
    }
    for (int probe = 0; probe < 500; probe++) {
      const Address pc = self.range.begin + random() % self.range.size() + (copy.begin - tables.begin);
      found += findUnwindRule(copy, copy.begin, pc).base == UnwindRule::Base::Sp ? 1 : 0;
    }
  }
  EXPECT(found > 1000);
}

}  // namespace mpatrol
