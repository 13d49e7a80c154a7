#include "interpose/substitutes.h"

#include "allocator/allocator.h"
#include "heap/settings.h"
#include "platform/system.h"

namespace mpatrol {

// Its bytes follow it, and then a word of zeros.
struct Substitutes::Copy {
  Copy* older;
  Address pointer;
  Address original;
};

template <typename Char>
size_t Substitutes::checkString(const Char*& text, size_t limit) {
  const size_t bytes = Operation::roomAt(text);
  if (bytes == SIZE_MAX) return 0;
  const size_t room = bytes / sizeof(Char);
  const size_t length = call_.lengthOf(text, std::min(room, limit));
  if (MP_LIKELY(length < room || length == limit)) return length;
  const KeepErrno keep;
  if (!call_.expect(text, (room + 1) * sizeof(Char), Access::Read) && !settings.allowsOverruns)
    replace(addressOf(&text), room * sizeof(Char));
  return length;
}

size_t Substitutes::check(const char*& text, size_t limit) { return checkString(text, limit); }

size_t Substitutes::check(const wchar_t*& text, size_t limit) { return checkString(text, limit); }

void Substitutes::checkTarget(void*& target, size_t size) {
  if (call_.writable(target, size) != size) replace(addressOf(&target), 0);
}

void Substitutes::replace(Address pointer, size_t kept) {
  auto* copy = static_cast<Copy*>(allocateForCore(sizeof(Copy) + kept + kWord));
  if (copy == nullptr) return;
  *copy = {newest_, pointer, load<Address>(pointer)};
  rawMove(copy + 1, pointerTo(copy->original), kept);
  store<Address>(addressOf(copy + 1) + kept, 0);
  store(pointer, addressOf(copy + 1));
  newest_ = copy;
}

void Substitutes::putBack() {
  const KeepErrno keep;
  while (Copy* copy = newest_) {
    store(copy->pointer, copy->original);
    newest_ = copy->older;
    releaseForCore(copy);
  }
}

}  // namespace mpatrol
