// Usage: heap-tests [CASE SEED]. With no arguments it lists the cases.
#include "harness.h"

#include <cstdio>
#include <cstdlib>
#include <map>
#include <string>

#include "checks/heap_check.h"
#include "heap/policy.h"
#include "signals/faults.h"

namespace mpatrol {
namespace {

std::map<std::string, void (*)(Random&)>& cases() {
  static std::map<std::string, void (*)(Random&)> all;
  return all;
}

}  // namespace

bool registerCase(const char* name, void (*run)(Random& random)) { return cases().emplace(name, run).second; }

void fail(const char* condition, const char* file, int line) {
  fprintf(stderr, "%s:%d: expected %s\n", file, line, condition);
  _Exit(1);
}

size_t anySize(Random& random) {
  return random() % (size_t{1} << (random() % 16 == 0 ? random() % 21 : random() % 10));
}

__attribute__((noinline)) char* make(size_t size, size_t alignment) {
  return static_cast<char*>(allocate({MP_CALLER(), Kind::Malloc, size, alignment}));
}

__attribute__((noinline)) void drop(void* pointer, Kind kind) { release(pointer, {MP_CALLER(), kind}); }

std::vector<Misuse> findings() {
  checkHeap(thisThread(), CheckDepth::Whole);
  std::vector<Misuse> found;
  drainMisuse([&](const Misuse& misuse) { found.push_back(misuse); });
  return found;
}

}  // namespace mpatrol

int main(int count, char** arguments) {
  using namespace mpatrol;
  if (count < 3) {
    for (const auto& [name, run] : cases()) puts(name.c_str());
    return 0;
  }
  drop(make(1));
  // Every block is owned, as in a plain program, and misuse is dealt with as in a worker.
  policy.quarantines = true;
  policy.refusesBadCalls = false;
  installFaultHandlers();
  const uint64_t seed = strtoull(arguments[2], nullptr, 10);
  // An even seed runs the case as a processor without wide vectors does.
  if (seed % 2 == 0) hasWideVectors = false;
  Random random(seed);
  cases().at(arguments[1])(random);
  EXPECT(findings().empty());
}
