// Bounds checks for the functions of libc that are given memory.
#pragma once

#include "checks/misuse.h"
#include "checks/scopes.h"
#include "checks/unwritten.h"
#include "heap/policy.h"
#include "stacks/code.h"
#include "stacks/frames.h"

namespace mpatrol {

// Whether a call from this return address may be owned. It is false for nearly every call that Node makes.
MP_INLINE bool mayBeOwned(Address returnAddress) {
  return !nodeCode.contains(returnAddress) || ffiSites.contains(returnAddress);
}

// The same, and false for the core's own calls, which start before it knows any module.
MP_INLINE bool mayBeProgramsCall(Address returnAddress) {
  return mayBeOwned(returnAddress) && !coreCode.contains(returnAddress) && coreCode.end != 0;
}

// What a compiler gives a fortified function for a target whose size it does not know.
constexpr size_t kUnknownSize = SIZE_MAX;

// The arguments of a mem* call.
struct Operands {
  enum Work : uint8_t { kSet, kCopy, kFind, kCompare };

  Work work;
  const void* first;  // what is written, if anything is
  size_t size;
  int byte = -1;  // what is set or sought; a call that has neither has a second range, and memccpy has both
  const void* second = nullptr;
  size_t soughtSize = 0;  // for memmem

  bool hasSecond() const { return work == kCopy || byte < 0; }
};

// When set, it is told of each mem* call that may be owned. It returns false to have the call do nothing.
extern std::atomic<bool (*)(const char* name, const Registers& caller, const Operands& operands)> operationObserver;

// One call of a memory or string function. Each method says how much of the work is safe to do, and reports the rest.
// A call reports at most once, and one that turns out not to be owned is left as it is.
class Operation {
 public:
  // `overrun` is the code for crossing a block's edge. `context` goes into an incident as it is.
  MP_INLINE Operation(const char* name, MisuseCode overrun, const Registers& caller, void* context = nullptr)
      : name_(name), caller_(caller), context_(context), overrun_(overrun) {}

  // Returns whether the call is to go ahead.
  MP_INLINE bool announce(const Operands& operands) const {
    const auto observer = operationObserver.load(std::memory_order_relaxed);
    return MP_LIKELY(observer == nullptr) || observer(name_, Registers(caller_), Operands(operands));
  }

  MP_INLINE size_t readable(const void* pointer, size_t size) {
    return permit(pointer, size, roomFor(pointer, size), Access::Read);
  }

  // `source` is for a plain copy.
  MP_INLINE size_t writable(const void* pointer, size_t size, const void* source = nullptr) {
    const size_t room = roomFor(pointer, size);
    if (room == SIZE_MAX && leavesFrame(pointer, size)) return permitOverFrame(pointer, size, source);
    return permit(pointer, size, room, Access::Write);
  }

  // Whether a write that leaves its block can be done in full, since guard bytes take the rest. It is then reported,
  // once for the block.
  bool spillsIntoGuard(const void* pointer, size_t size);

  // Whether all of it could be written. It reports nothing.
  MP_INLINE bool fits(const void* pointer, size_t size) const {
    const size_t room = roomAt(pointer);
    return room == SIZE_MAX ? !leavesFrame(pointer, size) : size <= room;
  }

  // For a fortified call, before `writable`: glibc aborts one that writes more than the `known` size of its target.
  MP_INLINE size_t fortified(const void* target, size_t size, size_t known) {
    return MP_LIKELY(size <= known) ? size : permitOverKnown(target, size, known);
  }

  // For one that glibc aborts as soon as it is offered more, however little it would write.
  MP_INLINE size_t offered(const void* target, size_t size, size_t known) {
    if (MP_UNLIKELY(size > known)) complainOfFortified(target, size, {DetailName::FortifiedOffer, 0, known});
    return std::min(size, known);
  }

  // For a range that Node or the kernel will touch in full, whatever is wrong with it. Returns false if it has
  // reported it.
  MP_INLINE bool expect(const void* pointer, size_t size, Access access) {
    if (MP_UNLIKELY(size > roomAt(pointer))) complainOfWhole(pointer, size, access);
    return !reported_;
  }

  // For bytes that go to JavaScript or to a descriptor, and for those of a copy, which may.
  MP_INLINE void expectWritten(const void* pointer, size_t size) const { checkWritten(name_, caller_, pointer, size); }
  MP_INLINE void expectWrittenIfShown(const void* target, const void* source, size_t size) const {
    if (!reported_) checkWrittenIfShown(name_, caller_, target, source, size);
  }

  // The length of a string, at most `limit`. It stops at the block's edge, where a missing terminator is reported.
  size_t lengthOf(const char* text, size_t limit = SIZE_MAX);
  size_t lengthOf(const wchar_t* text, size_t limit = SIZE_MAX);

  // For a call that reads until it finds something. `find(limit)` reads at most `limit` items, and returns the offset
  // at which it stopped, or `limit`. Only a search that gets to the block's edge is reported, and it ends there.
  template <typename Item = char, typename Find>
  MP_INLINE size_t search(const void* pointer, size_t limit, Find&& find) {
    const size_t room = roomAt(pointer) / sizeof(Item);
    const size_t offset = find(std::min(room, limit));
    if (MP_LIKELY(offset < room || offset == limit)) return offset;
    return complain(overrun_, Access::Read, pointer, (room + 1) * sizeof(Item)) ? allowance(offset) : find(limit);
  }

  // Whether some of the work was held back. The offset that a search returned may then lie outside its block.
  bool cutShort() const { return cutShort_; }

  // How many bytes from `pointer` on can be touched, with no report; SIZE_MAX outside the heap.
  static MP_INLINE size_t roomAt(const void* pointer) {
    const Slot slot = slotAt(addressOf(pointer));
    if (!slot) return SIZE_MAX;
    endScopeOf(slot);
    const State state = slot.block->current();
    if (MP_UNLIKELY(state != State::Live)) return state == State::Freed || state == State::Spare ? 0 : SIZE_MAX;
    const size_t offset = addressOf(pointer) - slot.block->address;
    return offset < slot.block->size ? slot.block->size - offset : 0;
  }

  // True for a string that libc can be given as it is: one outside the heap, or in a block that ends in a terminator.
  static MP_INLINE bool isPlainlySafe(const char* text) {
    const size_t room = roomAt(text);
    if (room == SIZE_MAX) return true;
    // The program may have protected a last page that is wholly its own.
    return room != 0 && (addressOf(text) + room) % (4 * kKiB) != 0 && text[room - 1] == '\0';
  }

  // The room for a whole range, which has none if it starts where no block is and runs into one.
  static MP_INLINE size_t roomFor(const void* pointer, size_t size) {
    const size_t room = roomAt(pointer);
    return room == SIZE_MAX && size != 0 && blockEnteredBy({addressOf(pointer), addressOf(pointer) + size}) ? 0 : room;
  }

  // Warns if the ranges overlap. Copying a range onto itself is what compilers emit for self-assignment.
  MP_INLINE void expectApart(const void* target, const void* source, size_t size) {
    const size_t distance =
        target < source ? addressOf(source) - addressOf(target) : addressOf(target) - addressOf(source);
    if (MP_UNLIKELY(distance != 0 && distance < size))
      complain(MisuseCode::RNGOVL, Access::Write, target, size, source);
  }

  // The same for a call that reads and writes different amounts, and that no compiler emits. A warning would hide an
  // error, so this comes last.
  MP_INLINE void expectApart(const void* target, size_t written, const void* source, size_t read,
                             DetailName what = DetailName::StringOverlap) {
    const bool overlaps = target < source ? addressOf(source) - addressOf(target) < written && read != 0
                                          : addressOf(target) - addressOf(source) < read && written != 0;
    if (MP_UNLIKELY(overlaps)) complain(MisuseCode::RNGOVL, Access::Write, target, written, source, {what, read});
  }

 private:
  // The live block in whose slot a range ends, if the range begins before that block and reaches it.
  static MP_INLINE Slot blockEnteredBy(Range range) {
    const Slot slot = slotAt(range.end - 1);
    const bool live = slot && slot.block->current() == State::Live;
    return live && range.begin < slot.block->address && slot.block->address < range.end ? slot : Slot{};
  }

  MP_INLINE size_t permit(const void* pointer, size_t size, size_t room, Access access) {
    return MP_LIKELY(size <= room) || !complain(overrun_, access, pointer, size) ? size : allowance(room);
  }

  MP_INLINE bool leavesFrame(const void* pointer, size_t size) const {
    return isInLiveFrames(caller_, addressOf(pointer)) && mayBeProgramsCall(caller_.pc) &&
           MP_UNLIKELY(size > roomInFrame(caller_, addressOf(pointer)).bytes);
  }

  size_t permitOverFrame(const void* pointer, size_t size, const void* source);
  size_t permitOverKnown(const void* target, size_t size, size_t known);

  static size_t allowance(size_t safe) { return policy.refusesBadCalls ? 0 : safe; }

  // Returns whether the call must be cut short.
  bool complain(MisuseCode code, Access access, const void* pointer, size_t size, const void* source = nullptr,
                const Detail& detail = {});

  void complainOfFortified(const void* target, size_t size, const Detail& detail);
  void complainOfWhole(const void* pointer, size_t size, Access access);

  const char* name_;
  Registers caller_;
  void* context_;
  MisuseCode overrun_;
  bool reported_ = false;
  bool cutShort_ = false;
};

}  // namespace mpatrol
