#include <cerrno>

#include "allocator/making.h"
#include "allocator/start.h"
#include "heap/placement.h"

namespace mpatrol {
namespace {

// A smaller tracked block always moves, which exposes code that keeps the old pointer. A larger one stays where it
// fits, or growing it in small steps would take quadratic time.
constexpr size_t kAlwaysMovedBelow = 4 * kKiB;

void* resize(Thread& thread, Slot old, const Attribution& attribution, const Request& request) {
  if (isDoomed(attribution, request)) return nullptr;
  if (staysInPlace(old, attribution, request.size)) {
    uncountBlock(thread, *old.block);
    resizeInPlace(old, request.size);
    return commitBlock(thread, *old.block, attribution);
  }
  const Slot fresh = makeBlock(thread, attribution, request, headroomFor(*old.block, request.size));
  if (!fresh) return nullptr;
  memcpy(pointerTo(fresh.block->address), pointerTo(old.block->address), std::min(old.block->size, request.size));
  uncountBlock(thread, *old.block);
  void* pointer = commitBlock(thread, *fresh.block, attribution);
  retireBlock(thread, old, request);
  return pointer;
}

}  // namespace

bool staysInPlace(Slot slot, const Attribution& attribution, size_t size) {
  if (attribution.arena != slot.span->arena) return false;
  return (attribution.arena == Arena::Plain || size >= kAlwaysMovedBelow) && fitsInPlace(*slot.span, *slot.block, size);
}

void resizeInPlace(Slot slot, size_t size) {
  Block& block = *slot.block;
  const Style& style = styleOf(*slot.span, block);
  if (size > block.size)
    fill({block.end(), block.end() + std::min(size - block.size, style.fillLimit)}, style.allocPattern);
  block.clear(kSnug);
  block.size = size;
  writeGuards(*slot.span, block, style);
}

size_t headroomFor(const Block& old, size_t size) {
  return size > old.size && size > kLargestSlot && size < kLargestBlock ? size / 2 : 0;
}

void* reallocate(void* pointer, const Request& request) {
  Thread& thread = startedThread();
  void* result = nullptr;
  if (observe(thread, [&](const Observer& current) { result = current.reallocate(pointer, request); })) return result;
  if (pointer == nullptr) return allocate(request);
  if (request.size == 0) {
    release(pointer, request);
    return nullptr;
  }

  const Attribution attribution = attribute(thread, request);
  const Slot old = claimForRelease(thread, pointer, request);
  // After a bad pointer the program goes on with a fresh block, since few survive a null.
  if (!old) return allocate(request);
  result = resize(thread, old, attribution, request);
  if (result != nullptr) return result;
  old.block->publish(State::Live);
  errno = ENOMEM;
  return nullptr;
}

}  // namespace mpatrol
