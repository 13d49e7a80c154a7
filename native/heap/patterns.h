// Fill patterns are a word wide and keyed to the address, so every aligned word of a filled range is the pattern.
#pragma once

#include <cstring>

#include "heap/vectors.h"

namespace mpatrol {

constexpr Pattern repeatByte(uint8_t byte) { return byte * 0x0101010101010101ULL; }

// What a worker's new owned blocks hold. Data does not: these are eight different bytes, no text, and no address.
constexpr Pattern kUnwritten = 0xABCBBBEB8BDB9BFB;
// The same in another order, for a Buffer that may rightly stay partly written.
constexpr Pattern kUnwrittenInBuffer = 0xEB9BABFBCB8BBBDB;

MP_INLINE Pattern patternAt(Address address, Pattern pattern) {
  const unsigned shift = address % sizeof pattern * 8;
  return pattern >> shift | pattern << (64 - shift) % 64;
}

MP_INLINE uint8_t patternByteAt(Address address, Pattern pattern) {
  return static_cast<uint8_t>(patternAt(address, pattern));
}

MP_INLINE PatternPair pairAt(Address address, Pattern pattern) {
  return PatternPair{patternAt(address, pattern), patternAt(address, pattern)};
}

template <typename Known>
MP_INLINE void fillRun(Known known, Range run, Pattern pattern) {
  const auto work = [](auto width, Range all, Pattern each) { decltype(width)::Vectors::fill(all, each); };
  withVectors(known, work, run, pattern);
}

MP_INLINE bool isRunFilled(Range run, Pattern pattern) {
  const auto work = [](auto width, Range all, Pattern each) {
    typename decltype(width)::Vectors vectors;
    vectors.compare(all, each);
    return isNone(vectors.difference());
  };
  return withVectors(UnknownWidth(), work, run, pattern);
}

constexpr Range wholeWordsOf(Range range) { return {alignUp(range.begin, kWord), alignDown(range.end, kWord)}; }

MP_INLINE void fill(Range range, Pattern pattern) {
  constexpr size_t kStep = sizeof(PatternPair);
  if (range.size() < kStep) {
    for (Address at = range.begin; at < range.end; at++) store(at, patternByteAt(at, pattern));
  } else if (range.size() > 4 * kKiB && pattern == repeatByte(static_cast<uint8_t>(pattern))) {
    memset(pointerTo(range.begin), static_cast<uint8_t>(pattern), range.size());
  } else if (range.size() >= kShortestRun + kStep) {
    store(range.begin, patternAt(range.begin, pattern));
    fillRun(UnknownWidth(), wholeWordsOf(range), pattern);
    store(range.end - kWord, patternAt(range.end, pattern));
  } else {
    const PatternPair pair = pairAt(range.begin, pattern);
    for (Address at = range.begin; at < range.end - kStep; at += kStep) store(at, pair);
    store(range.end - kStep, pairAt(range.end, pattern));
  }
}

MP_INLINE bool isFilled(Range range, Pattern pattern) {
  constexpr size_t kStep = sizeof(PatternPair);
  if (range.size() < kStep) {
    for (Address at = range.begin; at < range.end; at++) {
      if (load<uint8_t>(at) != patternByteAt(at, pattern)) return false;
    }
    return true;
  }
  if (range.size() >= kShortestRun + kStep) {
    return load<Pattern>(range.begin) == patternAt(range.begin, pattern) && isRunFilled(wholeWordsOf(range), pattern) &&
           load<Pattern>(range.end - kWord) == patternAt(range.end, pattern);
  }
  const PatternPair pair = pairAt(range.begin, pattern);
  PatternPair difference = load<PatternPair>(range.end - kStep) ^ pairAt(range.end, pattern);
  for (Address at = range.begin; at < range.end - kStep; at += kStep) difference |= load<PatternPair>(at) ^ pair;
  return isNone(difference);
}

// From the first byte that differs from the pattern to just after the last; empty if none does.
inline Range damageIn(Range range, Pattern pattern) {
  const auto intact = [pattern](Address at) { return load<uint8_t>(at) == patternByteAt(at, pattern); };
  while (range.size() != 0 && intact(range.begin)) range.begin++;
  while (range.size() != 0 && intact(range.end - 1)) range.end--;
  return range;
}

}  // namespace mpatrol
