#include "node/stack_keys.h"

#include <iterator>

#include "heap/hash_table.h"
#include "platform/registers.h"
#include "platform/threads.h"

namespace mpatrol {
namespace {

// A return address in compiled code stands for one position until a collection frees or moves that code. All
// interpreted frames share one, and have their position in two slots below the frame pointer.
constexpr size_t kFunctionSlot = 2 * kWord;
constexpr size_t kBytecodeSlot = 4 * kWord;
constexpr size_t kOffsetSlot = 5 * kWord;

struct Frame {
  Address pc;
  Address fp;

  Address slot(size_t below) const { return load<Address>(fp - below); }
};

struct Sample {
  Address pc;
  Address bytecode;
  Address offset;
};

Sample samples[3];
size_t sampleCount;
Address stackEnd;
Address outermost;  // the frame at which a whole chain ends
Address interpreterPc;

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
  return first.pc == second.pc && first.pc == other.pc && first.bytecode == second.bytecode &&
         first.offset != second.offset && first.bytecode != other.bytecode;
}

void takeSample(Address function, Address frame) {
  stackEnd = mainStack().end;
  Sample& sample = samples[sampleCount++];
  const Address last = followFrames(frame, [&](const Frame& each) {
    // The outermost frame that has the function there is its own.
    if (each.slot(kFunctionSlot) == function) sample = {each.pc, each.slot(kBytecodeSlot), each.slot(kOffsetSlot)};
  });
  if (sampleCount < std::size(samples) || !samplesShowPositions()) return;
  interpreterPc = sample.pc;
  outermost = last;
}

}  // namespace

napi_value probeFrames(napi_env env, napi_callback_info info) {
  size_t count = 1;
  napi_value value = nullptr;
  napi.get_cb_info(env, info, &count, &value, nullptr, nullptr);
  // A value is the address of a slot.
  if (sampleCount < std::size(samples)) takeSample(load<Address>(addressOf(value)), MP_CALLER().fp);
  napi.get_boolean(env, interpreterPc != 0, &value);
  return value;
}

uint64_t keyOfStack(const Thread& thread, Address frame) {
  uint64_t key = thread.js.collectionsSoFar;
  // In a Node whose collections the core cannot see, that count stays 0.
  if (interpreterPc == 0 || key == 0 || !thread.isMain || !thread.stack.contains(addressOf(&frame))) return 0;
  const auto add = [&](Address word) { key = ((key >> 32 ^ key) + word) * kHashFactor; };
  const Address last = followFrames(frame, [&](const Frame& each) {
    add(each.pc);
    if (each.pc != interpreterPc) return;
    add(each.slot(kBytecodeSlot));
    add(each.slot(kOffsetSlot));
  });
  return last == outermost ? key : 0;
}

}  // namespace mpatrol
