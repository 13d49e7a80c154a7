#include "stacks/frames.h"

#include <algorithm>

#include "platform/canary.h"
#include "stacks/trace.h"
#include "stacks/walk.h"

namespace mpatrol {
namespace {

// A function loads its canary before it does any work.
constexpr size_t kLongestPrologue = 256;
// Between the saved registers and the canary lie padding, and the register arguments of a variadic function.
constexpr size_t kFarthestCanary = 256;

// The top of a frame, in 16 bits.
class FrameTop {
 public:
  FrameTop(size_t savedBytes, bool hasCanary) : bits_(static_cast<uint16_t>(savedBytes << 1 | (hasCanary ? 1 : 0))) {}
  explicit FrameTop(uint16_t bits) : bits_(bits) {}

  uint16_t bits() const { return bits_; }
  size_t savedBytes() const { return bits_ >> 1; }
  bool hasCanary() const { return (bits_ & 1) != 0; }

 private:
  uint16_t bits_;
};

constexpr unsigned kCacheBits = 13;
// Each entry is a key of `kAddressBits`, below a FrameTop.
std::atomic<uint64_t> cache[size_t{1} << kCacheBits];

MP_COLD FrameTop describeTop(Address pc) {
  const Module* module = moduleAt(pc);
  const FrameLayout layout =
      module == nullptr ? FrameLayout{} : findFrameLayout(module->range, module->unwindIndex, pc);
  if (layout.savedOffset >= 0 || !module->range.contains(layout.start)) return {0, false};
  return {static_cast<size_t>(-layout.savedOffset),
          loadsCanary({layout.start, std::min(pc, layout.start + kLongestPrologue)})};
}

MP_INLINE FrameTop topAt(Address pc) {
  const uint64_t key = (pc + codeEpoch.load(std::memory_order_relaxed) * kHashFactor) & kAddressMask;
  std::atomic<uint64_t>& entry = cache[pc * kHashFactor >> (64 - kCacheBits)];
  const uint64_t bits = entry.load(std::memory_order_relaxed);
  if (MP_LIKELY((bits & kAddressMask) == key)) return FrameTop(static_cast<uint16_t>(bits >> kAddressBits));
  const FrameTop top = describeTop(pc);
  entry.store(uint64_t{top.bits()} << kAddressBits | key, std::memory_order_relaxed);
  return top;
}

// Earlier calls leave copies of the canary in arrays. The function's own lies above all of its arrays.
Address highestCanaryIn(Range range) {
  const Address canary = stackCanary();
  for (Address at = range.end - kWord; at > range.begin; at -= kWord) {
    if (load<Address>(at) == canary) return at;
  }
  return range.end;
}

// A function has no frame yet at its start, which is where a pointer to it leads.
bool isReturnAddress(Address word) {
  if (moduleAt(word) == nullptr) return false;
  const UnwindRule rule = codeAt(word).rule();
  return rule.returnOffset != 0 && static_cast<size_t>(rule.cfaOffset) > kLinkBytesOnStack;
}

}  // namespace

FrameRoom roomInFrame(const Registers& caller, Address target) {
  FrameRoom room;
  Address callee = 0;
  uint32_t depth = 0;
  const auto cached = [](Address pc) __attribute__((always_inline)) { return codeAt(pc); };
  // A frame ends where its caller's stack pointer is. On arm64 its saved registers may lie below its variables, which
  // then run into those of the next frame.
  walkByRules(caller, 0, thisThread().stack, cached, [&](Address pc, Address sp, Role role) {
    if (sp > target) {
      // Tables that lead to no binary may be wrong, as those of hand-written assembly often are.
      if (role == Role::Generated) return false;
      if (room.holder == 0) room.holder = callee;
      const FrameTop top = topAt(callee);
      if (top.savedBytes() == 0) return false;
      if (const Address saved = sp - top.savedBytes(); saved > target) {
        room.bytes =
            (top.hasCanary() ? highestCanaryIn({std::max(target, saved - kFarthestCanary), saved}) : saved) - target;
        return false;
      }
    }
    callee = pc;
    return depth++ < kMaxFrames;
  });
  return room;
}

bool isSavedStack(const void* source, size_t size, Address target) {
  Thread& thread = thisThread();
  if (thread.stack.contains(addressOf(source))) return false;
  size = std::min(size, thread.stack.end - target);
  bool found = false;
  survivesFaults(thread, [&] {
    for (size_t offset = alignUp(target, kWord) - target; !found && offset + kWord <= size; offset += kWord)
      found = isReturnAddress(load<Address>(addressOf(source) + offset) & kAddressMask);
  });
  return found;
}

}  // namespace mpatrol
