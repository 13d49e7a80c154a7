// Calls that are offered a range, and use as much of it as they need.
#pragma once

#include "interpose/checked.h"
#include "platform/system.h"

namespace mpatrol {

template <typename Item, typename Fill, typename Filled>
MP_COLD auto fillApart(Operation& call, Item* target, size_t count, Fill fill, Filled filled, size_t known,
                       bool isText) {
  const size_t room = Operation::roomAt(target);
  const size_t offered = std::min(count, ((room == SIZE_MAX ? 0 : room) + 1024 * kMiB) / sizeof(Item));
  const size_t mapped = alignUp(offered * sizeof(Item), pageSize());
  Item* pages = pointerTo<Item>(mapPages(mapped, pageSize(), Protection::ReadWrite));
  if (pages == nullptr) return fill(target, std::min(count, known));
  const auto result = fill(pages, offered);
  const KeepErrno keep;
  const size_t used = std::min(filled(pages, offered, result), offered);
  const size_t kept =
      call.writable(target, call.fortified(target, used * sizeof(Item), bytesOf<Item>(known))) / sizeof(Item);
  if (isText && kept != 0 && kept < used) pages[kept - 1] = 0;
  rawMove(target, pages, kept * sizeof(Item));
  unmapPages({addressOf(pages), addressOf(pages) + mapped});
  return result;
}

// To offer more room than there is does no harm until the data comes, so such a call first fills zeroed pages of our
// own. `fill(items, count)` is the call, and `filled(items, count, result)` says how many items it has written.
template <typename Item, typename Fill, typename Filled>
MP_INLINE auto fillOffered(Operation& call, Item* target, size_t count, Fill fill, Filled filled) {
  if (MP_LIKELY(call.fits(target, bytesOf<Item>(count)))) return fill(target, count);
  return fillApart(call, target, count, fill, filled, kUnknownSize, false);
}

// The same for a string, which still ends in a terminator where it is cut short. `known` is for a fortified call that
// glibc aborts only once it has more to write.
template <typename Char, typename Fill, typename Filled>
MP_INLINE auto fillOfferedText(Operation& call, Char* target, size_t count, Fill fill, Filled filled,
                               size_t known = kUnknownSize) {
  if (MP_LIKELY(count <= known && call.fits(target, bytesOf<Char>(count)))) return fill(target, count);
  return fillApart(call, target, count, fill, filled, known, true);
}

// For a call that writes all of its source to a descriptor or a stream. One that was cut short claims the whole size,
// or its caller would try the rest for ever.
template <typename Send>
MP_INLINE auto transmit(Operation&& call, const void* source, size_t size, Send send) {
  const size_t readable = call.readable(source, size);
  call.expectWritten(source, size);
  const auto count = send(readable);
  return static_cast<size_t>(count) == readable ? static_cast<decltype(count)>(size) : count;
}

}  // namespace mpatrol
