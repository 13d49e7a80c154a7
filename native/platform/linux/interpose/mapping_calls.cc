// Sees memory being mapped and given back. Only binaries that are loaded later come here, and never libc itself.
#include "platform/linux/interpose/mapping_calls.h"

#include <sys/mman.h>
#include <sys/syscall.h>

#include "allocator/repoint.h"
#include "descriptors/own_mappings.h"

namespace mpatrol {
namespace {

using Words = std::array<Address, 6>;

constexpr Address kFailed = UINTPTR_MAX;
// These are newer than the oldest headers, and the same on every processor.
constexpr int kLazyFree = 8;
constexpr Address kDontUnmap = 4;

Address originalMap;
Address originalMap64;
Address originalUnmap;
Address originalRemap;
Address originalAdvise;

Address callOriginal(Address function, const Words& w) {
  return pointerTo<Address(Address, Address, Address, Address, Address, Address)>(function)(w[0], w[1], w[2], w[3],
                                                                                            w[4], w[5]);
}

// For the functions that return an int, where syscall() returns a long.
Address widened(Address result) { return static_cast<Address>(static_cast<long>(static_cast<int>(result))); }

// Empty where the kernel would refuse it.
Range pagesOf(Address begin, size_t size) {
  const bool valid = begin % pageSize() == 0 && begin <= kAddressMask && size <= kAddressMask - begin;
  return valid ? Range{begin, begin + alignUp(size, pageSize())} : Range{};
}

Address map(Address original, const Words& words, const Registers& caller) {
  const auto flags = static_cast<int>(words[3]);
  if ((flags & MAP_FIXED) != 0) noteGivingBack(pagesOf(words[0], words[1]), false);
  const Address result = callOriginal(original, words);
  if (result == kFailed) return result;
  if ((flags & (MAP_STACK | MAP_GROWSDOWN)) != 0) {
    noteUnmapping(pagesOf(result, words[1]));
  } else {
    noteMapped(pagesOf(result, words[1]), (flags & MAP_ANONYMOUS) != 0, caller);
  }
  return result;
}

Address unmap(const Words& words) {
  noteGivingBack(pagesOf(words[0], words[1]), true);
  noteUnmapping(pagesOf(words[0], words[1]));
  return widened(callOriginal(originalUnmap, words));
}

Address remap(const Words& words) {
  const Range before = pagesOf(words[0], words[1]);
  std::optional<OwnMapping> mapping = ownMappingAt(before.begin);
  const bool leaves = mapping && before.size() != 0 && (words[3] & kDontUnmap) == 0;
  if (leaves) noteUnmapping(before);
  const Address result = callOriginal(originalRemap, words);
  if (!mapping || (result == kFailed && !leaves)) return result;
  mapping->range =
      result == kFailed ? Range{before.begin, std::min(before.end, mapping->range.end)} : pagesOf(result, words[2]);
  noteRemapped(*mapping);
  return result;
}

Address advise(const Words& words) {
  const auto advice = static_cast<int>(words[2]);
  if (advice == MADV_DONTNEED || advice == kLazyFree) noteGivingBack(pagesOf(words[0], words[1]), false);
  const Address result = widened(callOriginal(originalAdvise, words));
  // The kernel may now take these pages whenever it likes. Until it does they pass for resident, so they go at once.
  if (advice == kLazyFree && result == 0 && isInOwnMapping(words[0])) {
    const KeepErrno keep;
    callOriginal(originalAdvise, {words[0], words[1], MADV_DONTNEED});
  }
  return result;
}

template <const Address& kOriginal>
Address hookOfMap(Address a, Address b, Address c, Address d, Address e, Address f) {
  return map(kOriginal, {a, b, c, d, e, f}, MP_CALLER());
}

template <Address (&kRun)(const Words&)>
Address hookOf(Address a, Address b, Address c, Address d, Address e) {
  return kRun({a, b, c, d, e});
}

}  // namespace

void installMappingHooks() {
  atFork([] { forOwnMappingLocks([](Lock& lock) { lock.lock(); }); },
         [] { forOwnMappingLocks([](Lock& lock) { lock.unlock(); }); },
         [] { forOwnMappingLocks([](Lock& lock) { lock.unlock(); }); });
  hookFunction("mmap", addressOf(&hookOfMap<originalMap>), originalMap);
  hookFunction("mmap64", addressOf(&hookOfMap<originalMap64>), originalMap64);
  hookFunction("munmap", addressOf(&hookOf<unmap>), originalUnmap);
  hookFunction("mremap", addressOf(&hookOf<remap>), originalRemap);
  hookFunction("madvise", addressOf(&hookOf<advise>), originalAdvise);
}

bool isMappingCall(long number) {
  return number == SYS_mmap || number == SYS_munmap || number == SYS_mremap || number == SYS_madvise;
}

Address runMappingCall(long number, const Words& arguments, const Registers& caller) {
  if (number == SYS_mmap) return map(originalMap, arguments, caller);
  if (number == SYS_munmap) return unmap(arguments);
  return number == SYS_mremap ? remap(arguments) : advise(arguments);
}

}  // namespace mpatrol
