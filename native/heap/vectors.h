// Fills and reads runs of memory with the widest vectors that the processor has.
#pragma once

#include <algorithm>
#include <type_traits>

#include "platform/address.h"
#include "platform/compiler.h"

namespace mpatrol {

using Pattern = uint64_t;
using PatternPair = Pattern __attribute__((vector_size(16)));

// What is filled or read at a time.
constexpr size_t kChunk = 32;
// Wherever it starts, such a run holds a chunk that is aligned.
constexpr size_t kShortestRun = 2 * kChunk;

// The sizes that a program asks for are hard to predict, and a wrong guess costs more than writing some bytes again.
// So a short run always takes the same number of chunks, and those that it has no room for fall on its last.
struct ChunkOffsets {
  static constexpr size_t kCount = 16;

  // By the number of chunks that there is room for.
  uint16_t of[kCount + 1][kCount] = {};

  constexpr ChunkOffsets() {
    for (size_t count = 1; count <= kCount; count++) {
      for (size_t index = 0; index < kCount; index++)
        of[count][index] = static_cast<uint16_t>(std::min(index, count - 1) * kChunk);
    }
  }
};

inline constexpr ChunkOffsets kChunkOffsets;

// The end of a run.
constexpr size_t kTail = 4 * kChunk;

// Read at an offset, this masks the bytes before an address.
struct TailMasks {
  uint8_t bytes[2 * kTail + sizeof(PatternPair)] = {};

  constexpr TailMasks() {
    for (size_t index = kTail; index < sizeof bytes; index++) bytes[index] = 0xff;
  }
};

inline constexpr TailMasks kTailMasks;

// A run starts and ends at whole words, unless the bytes of its pattern are all alike. No vector is passed by value,
// since the way to do that depends on what a function is compiled for.
template <typename Vector>
class Vectors {
 public:
  static MP_INLINE void fill(Range run, Pattern pattern) {
    const Vector patterns = Vector{} + pattern;
    forEachVector(run, [&](Address at) { __builtin_memcpy(pointerTo(at), &patterns, kWidth); });
  }

  // A run that is shorter than a tail is filled whole.
  static MP_INLINE void fillTail(Range run, Pattern pattern) {
    const Vector patterns = Vector{} + pattern;
    forEachVectorOfTail(run, [&](Address at) { __builtin_memcpy(pointerTo(at), &patterns, kWidth); });
  }

  // The next two read what those write.
  MP_INLINE void compare(Range run, Pattern pattern) {
    const Vector patterns = Vector{} + pattern;
    forEachVector(run, [&](Address at) {
      Vector found;
      __builtin_memcpy(&found, pointerTo(at), kWidth);
      difference_ |= found ^ patterns;
    });
  }

  // It passes over what lies before `from`, which is at most a pair before the tail.
  MP_INLINE void compareTail(Range run, Address from, Pattern pattern) {
    const Vector patterns = Vector{} + pattern;
    const Address masks = addressOf(kTailMasks.bytes) + kTail - from;
    forEachVectorOfTail(run, [&](Address at) {
      Vector found;
      Vector mask;
      __builtin_memcpy(&found, pointerTo(at), kWidth);
      __builtin_memcpy(&mask, pointerTo(masks + at), kWidth);
      difference_ |= (found ^ patterns) & mask;
    });
  }

  // Of all that has been compared.
  MP_INLINE PatternPair difference() const {
    constexpr size_t kLast = kWidth / sizeof(Pattern) - 1;
    return PatternPair{difference_[0], difference_[1]} | PatternPair{difference_[kLast - 1], difference_[kLast]};
  }

 private:
  static constexpr size_t kWidth = sizeof(Vector);

  template <size_t kBytes, typename Visit>
  static MP_INLINE void forEachVectorIn(Address begin, const Visit& visit) {
#pragma GCC unroll 16
    for (size_t offset = 0; offset < kBytes; offset += kWidth) visit(begin + offset);
  }

  // A vector that is not aligned costs twice as much, so only the ends take such.
  template <typename Visit>
  static MP_INLINE void forEachVector(Range run, const Visit& visit) {
    constexpr size_t kStride = ChunkOffsets::kCount / 2 * kChunk;
    Range inner{alignUp(run.begin, kChunk), alignDown(run.end, kChunk)};
    forEachVectorIn<kChunk>(run.begin, visit);
    for (; MP_UNLIKELY(inner.size() > 2 * kStride); inner.begin += kStride)
      forEachVectorIn<kStride>(inner.begin, visit);
    const uint16_t* offsets = kChunkOffsets.of[inner.size() / kChunk];
    forEachVectorIn<kChunk>(inner.begin, visit);
#pragma GCC unroll 16
    for (size_t index = 1; index < ChunkOffsets::kCount; index++)
      forEachVectorIn<kChunk>(inner.begin + offsets[index], visit);
    forEachVectorIn<kChunk>(run.end - kChunk, visit);
  }

  template <typename Visit>
  static MP_INLINE void forEachVectorOfTail(Range run, const Visit& visit) {
    const size_t size = run.size();
    forEachVectorIn<kTail / 2>(run.end - (size < kTail ? size : kTail), visit);
    forEachVectorIn<kTail / 2>(run.end - kTail / 2, visit);
  }

  Vector difference_{};
};

MP_INLINE bool isNone(PatternPair difference) { return (difference[0] | difference[1]) == 0; }

// Names a width in a call.
template <typename Vector>
struct Width {
  using Vectors = mpatrol::Vectors<Vector>;
};

// For code that is compiled for any processor.
struct UnknownWidth {};

inline bool hasWideVectors;

template <typename Work, typename... Values>
__attribute__((noinline, flatten)) auto withNarrowVectors(Work work, Values... values) {
  return work(Width<PatternPair>(), values...);
}

#if defined(__x86_64__)

inline void chooseVectors() {
  __builtin_cpu_init();
  hasWideVectors = __builtin_cpu_supports("avx2") != 0;
}

template <typename Work, typename... Values>
__attribute__((noinline, flatten, target("avx2"))) auto withWideVectors(Work work, Values... values) {
  using PatternQuad = Pattern __attribute__((vector_size(32)));
  return work(Width<PatternQuad>(), values...);
}

#else

inline void chooseVectors() {}

template <typename Work, typename... Values>
auto withWideVectors(Work work, Values... values) {
  return withNarrowVectors(work, values...);
}

#endif

// Calls `work(width, values...)`, which is compiled once for each width. Where that is known, it costs no call.
template <typename Known, typename Work, typename... Values>
MP_INLINE auto withVectors(Known width, Work work, Values... values) {
  if constexpr (std::is_same_v<Known, UnknownWidth>) {
    return MP_LIKELY(hasWideVectors) ? withWideVectors(work, values...) : withNarrowVectors(work, values...);
  } else {
    return work(width, values...);
  }
}

}  // namespace mpatrol
