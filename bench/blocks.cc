// The flags are node-gyp's.
// flags: -O3 -fno-omit-frame-pointer
#include <cstdlib>
#include <thread>
#include <vector>

#include "fixture.h"

// Keeps a window of blocks of 16 to 520 bytes alive, and replaces one at each step.
static void replaceBlocks(int64_t steps) {
  constexpr int64_t kWindow = 256;
  char* window[kWindow] = {};
  for (int64_t step = 0; step < steps; step++) {
    char*& block = window[step % kWindow];
    free(block);
    block = static_cast<char*>(malloc(16 + step * 37 % 64 * 8));
    block[0] = 1;
  }
  for (char* block : window) free(block);
}

static void makeAndFree(int64_t steps) {
  for (int64_t step = 0; step < steps; step++) {
    auto* block = static_cast<char*>(malloc(64));
    block[0] = 1;
    free(block);
  }
}

// The calling thread is one of those that run the loop.
EXPORT(loop) {
  const auto work = call.integer(0) == 0 ? makeAndFree : replaceBlocks;
  const int64_t steps = call.integer(2) / call.integer(1);
  std::vector<std::thread> threads;
  for (int64_t count = call.integer(1); count > 1; count--) threads.emplace_back(work, steps);
  work(steps);
  for (std::thread& thread : threads) thread.join();
  return nullptr;
}

EXPORT(keep) {
  static std::vector<void*> kept;
  for (int64_t count = call.integer(0); count > 0; count--) kept.push_back(malloc(32));
  return nullptr;
}

EXPORT(lose) {
  for (int64_t count = call.integer(0); count > 0; count--) *static_cast<volatile char*>(malloc(32)) = 1;
  return nullptr;
}
