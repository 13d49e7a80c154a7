#pragma once

#include <algorithm>
#include <type_traits>

#include "heap/internal_memory.h"

namespace mpatrol {

// A growing array in internal memory. It has no destructor, so that a global one outlives exit().
template <typename T>
class InternalVector {
  static_assert(std::is_trivially_copyable_v<T>);

 public:
  T* begin() const { return pointerTo<T>(memory_.begin); }
  T* end() const { return begin() + size_; }
  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  T& operator[](size_t index) const { return begin()[index]; }
  T& back() const { return end()[-1]; }

  void push(const T& value) {
    if (MP_UNLIKELY((size_ + 1) * kItemBytes > memory_.size())) grow();
    begin()[size_++] = value;
  }
  T pop() { return begin()[--size_]; }
  void clear() { size_ = 0; }
  void cutAt(const T* newEnd) { size_ = static_cast<size_t>(newEnd - begin()); }

  void release() {
    unmapInternal(memory_);
    memory_ = {};
    size_ = 0;
  }

 private:
  static constexpr size_t kItemBytes = sizeof(T);  // NOLINT(bugprone-sizeof-expression): T may be a pointer

  MP_COLD void grow() {
    const Range larger = mapInternal(std::max(4 * memory_.size(), kItemBytes));
    if (larger.begin == 0) dieOfExhaustion();
    std::copy(begin(), end(), pointerTo<T>(larger.begin));
    unmapInternal(memory_);
    memory_ = larger;
  }

  Range memory_;
  size_t size_ = 0;
};

// The same, for a local variable.
template <typename T>
class ScratchVector : public InternalVector<T>, NotCopied {
 public:
  ~ScratchVector() { this->release(); }
};

}  // namespace mpatrol
