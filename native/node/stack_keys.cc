#include "node/stack_keys.h"

#include <iterator>

#include "platform/registers.h"
#include "platform/threads.h"

namespace mpatrol {
namespace {

// A return address in compiled code stands for one position until a collection frees or moves that code. Interpreted
// frames share a few, and have their position in two slots below the frame pointer.
constexpr size_t kFunctionSlot = 2 * kWord;
constexpr size_t kBytecodeSlot = 4 * kWord;
constexpr size_t kOffsetSlot = 5 * kWord;

struct Frame {
  Address pc;
  Address fp;

  Address slot(size_t below) const { return load<Address>(fp - below); }

  // The bytecode is an object, and the offset a small integer. Another frame that looks so only makes for more keys.
  bool mayBeInterpreted() const {
    return static_cast<uint32_t>(slot(kOffsetSlot)) == 0 && (slot(kBytecodeSlot) & slot(kFunctionSlot) & 1) != 0;
  }
};

struct Sample {
  Address bytecode;
  Address offset;
};

Sample samples[3];
size_t sampleCount;
Address stackEnd;
Address outermost;  // the frame at which a whole chain ends; 0 until the probe has succeeded

// Visits the callers of `frame`, and returns the last frame of the chain.
template <typename Visit>
Address followFrames(Address frame, Visit&& visit) {
  const auto isAbove = [](Address fp, Address floor) {
    return fp > floor && fp % kWord == 0 && fp <= stackEnd - 2 * kWord;
  };
  const Address here = addressOf(__builtin_frame_address(0));
  if (!isAbove(frame, here)) return 0;
  for (; frame != outermost && isAbove(load<Address>(frame), frame); frame = load<Address>(frame)) {
    visit(Frame{load<Address>(frame + kWord), load<Address>(frame)});
  }
  return frame;
}

bool samplesShowPositions() {
  const auto& [first, second, other] = samples;
  return first.bytecode == second.bytecode && first.offset != second.offset && other.bytecode != 0 &&
         other.bytecode != first.bytecode;
}

void takeSample(Address function, Address frame) {
  stackEnd = mainStack().end;
  Sample& sample = samples[sampleCount++];
  const Address last = followFrames(frame, [&](const Frame& each) {
    // The outermost frame that has the function there is its own.
    if (each.slot(kFunctionSlot) != function) return;
    sample = each.mayBeInterpreted() ? Sample{each.slot(kBytecodeSlot), each.slot(kOffsetSlot)} : Sample{};
  });
  if (sampleCount == std::size(samples) && samplesShowPositions()) outermost = last;
}

}  // namespace

napi_value probeFrames(napi_env env, napi_callback_info info) {
  size_t count = 1;
  napi_value value = nullptr;
  napi.get_cb_info(env, info, &count, &value, nullptr, nullptr);
  // A value is the address of a slot.
  if (sampleCount < std::size(samples)) takeSample(load<Address>(addressOf(value)), MP_CALLER().fp);
  napi.get_boolean(env, outermost != 0, &value);
  return value;
}

uint64_t keyOfStack(const Thread& thread, Address frame) {
  const uint32_t collections = thread.js.collectionsSoFar;
  // In a Node whose collections the core cannot see, that count stays 0.
  if (outermost == 0 || collections == 0 || !thread.isMain || !thread.stack.contains(addressOf(&frame))) return 0;
  uint64_t key = mix(0, collections);
  const Address last = followFrames(frame, [&](const Frame& each) {
    key = mix(key, each.pc);
    if (each.mayBeInterpreted()) key = mix(mix(key, each.slot(kBytecodeSlot)), each.slot(kOffsetSlot));
  });
  return last == outermost ? key : 0;
}

}  // namespace mpatrol
