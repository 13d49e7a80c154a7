// The flags are node-gyp's. loops.js also builds this without frame pointers.
// flags: -O3 -fno-omit-frame-pointer
#include <condition_variable>
#include <cstdint>
#include <cstdlib>
#include <mutex>
#include <thread>
#include <vector>

#include "fixture.h"

namespace {

// Draws sizes from a range, in an order that no processor predicts.
class Sizes {
 public:
  Sizes(uint64_t least, uint64_t most, uint64_t seed) : least_(least), choices_(most - least + 1), state_(seed) {}

  size_t next() {
    state_ = state_ * 6364136223846793005 + 1442695040888963407;
    return least_ + ((state_ >> 32) * choices_ >> 32);
  }

 private:
  uint64_t least_;
  uint64_t choices_;
  uint64_t state_;
};

// Each of these replaces a block with a new one.
void* byMalloc(void* old, size_t size) {
  free(old);
  return malloc(size);
}

void* byCalloc(void* old, size_t size) {
  free(old);
  return calloc(1, size);
}

void* byRealloc(void* old, size_t size) { return realloc(old, size); }

void* byNew(void* old, size_t size) {
  operator delete(old);
  return operator new(size);
}

// The size chooses among eight ways down, so the stack differs from one call to the next.
template <int kDepth, int kWay = 0>
__attribute__((noinline)) void* byHelpers(void* old, size_t size) {
  void* block = nullptr;
  if constexpr (kDepth == 0) {
    block = byMalloc(old, size);
  } else {
    block = kDepth <= 3 && (size >> kDepth & 1) != 0 ? byHelpers<kDepth - 1, 1>(old, size)
                                                     : byHelpers<kDepth - 1, 0>(old, size);
  }
  asm volatile("" : "+r"(block) : "i"(kWay));  // Keeps the frame, and keeps the two ways apart.
  return block;
}

// Keeps a window of blocks alive, and replaces one at each step.
template <void* (*kReplace)(void*, size_t), void (*kRelease)(void*) = free>
void replaceBlocks(Sizes sizes, int64_t steps) {
  constexpr int64_t kWindow = 256;
  void* window[kWindow] = {};
  for (int64_t step = 0; step < steps; step++) {
    void*& block = window[step % kWindow];
    block = kReplace(block, sizes.next());
    *static_cast<char*>(block) = 1;
  }
  for (void* block : window) kRelease(block);
}

// Passes batches of blocks from one thread to another. An empty one is the last.
class Mailbox {
 public:
  using Batch = std::vector<void*>;

  void put(Batch&& batch) {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return batches_.size() < 8; });
    batches_.insert(batches_.begin(), std::move(batch));
    changed_.notify_one();
  }

  Batch take() {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return !batches_.empty(); });
    Batch batch = std::move(batches_.back());
    batches_.pop_back();
    changed_.notify_one();
    return batch;
  }

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Batch> batches_;
};

// This thread makes the blocks, and another frees them.
void handOver(Sizes sizes, int64_t steps) {
  constexpr int64_t kBatch = 1024;
  Mailbox mailbox;
  std::thread consumer([&] {
    for (Mailbox::Batch batch; !(batch = mailbox.take()).empty();) {
      for (void* block : batch) free(block);
    }
  });
  for (; steps > 0; steps -= kBatch) {
    Mailbox::Batch batch(kBatch);
    for (void*& block : batch) *static_cast<char*>(block = malloc(sizes.next())) = 1;
    mailbox.put(std::move(batch));
  }
  mailbox.put({});
  consumer.join();
}

// Takes the least and the largest size, a number of threads and of steps. With no threads, the caller does the work.
void share(void (*work)(Sizes, int64_t), const Call& call) {
  const auto sizes = [&](int64_t seed) { return Sizes(call.integer(0), call.integer(1), seed); };
  const int64_t count = call.integer(2);
  const int64_t steps = call.integer(3);
  if (count == 0) work(sizes(0), steps);
  std::vector<std::thread> threads;
  for (int64_t index = 0; index < count; index++) threads.emplace_back(work, sizes(index), steps / count);
  for (std::thread& thread : threads) thread.join();
}

}  // namespace

#define LOOP(name, ...)       \
  EXPORT(name) {              \
    share(__VA_ARGS__, call); \
    return nullptr;           \
  }

LOOP(mallocLoop, replaceBlocks<byMalloc>)
LOOP(callocLoop, replaceBlocks<byCalloc>)
LOOP(reallocLoop, replaceBlocks<byRealloc>)
LOOP(newLoop, replaceBlocks < byNew, operator delete>)
LOOP(helpersLoop, replaceBlocks<byHelpers<5>>)
LOOP(handOverLoop, handOver)

EXPORT(keep) {
  static std::vector<void*> kept;
  for (int64_t count = call.integer(0); count > 0; count--) kept.push_back(malloc(32));
  return nullptr;
}

EXPORT(lose) {
  for (int64_t count = call.integer(0); count > 0; count--) *static_cast<volatile char*>(malloc(32)) = 1;
  return nullptr;
}
