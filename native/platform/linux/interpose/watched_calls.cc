// Opens watched blocks for as long as a system call needs them.
#include "platform/watched_calls.h"

#include <sys/socket.h>
#include <sys/uio.h>
#include <unistd.h>

#include "checks/watch.h"
#include "platform/linux/call_traps.h"
#include "platform/linux/interpose/opened_blocks.h"
#include "threads/thread.h"

namespace mpatrol {
namespace {

Span* watchedSpanAt(Address address) {
  const Slot slot = trapsCalls() ? slotAt(address) : Slot{};
  const bool isWatched = slot && slot.span->guarded && watchedPageOf(*slot.span).size() != 0;
  return isWatched && slot.block->current() != State::Empty ? slot.span : nullptr;
}

// A bad pointer is left for the kernel to refuse.
template <typename T>
bool copyFrom(const T* source, T& copy) {
  return survivesFaults(thisThread(), [&] { copy = *source; });
}

void openParts(OpenedBlocks& opened, const iovec* parts, size_t count) {
  iovec part{};
  for (size_t index = 0; index < std::min<size_t>(count, UIO_MAXIOV) && copyFrom(parts + index, part); index++)
    opened.open(part.iov_base);
}

void openMessage(OpenedBlocks& opened, const msghdr* source) {
  msghdr message{};
  if (!copyFrom(source, message)) return;
  opened.open(message.msg_name);
  opened.open(message.msg_control);
  openParts(opened, opened.open(message.msg_iov), message.msg_iovlen);
}

long performOpened(const TrappedCall& call) {
  OpenedBlocks opened;
  for (const Address argument : call.arguments) opened.openAt(argument);
  const Address holder = call.arguments[1];
  const size_t count = std::min<size_t>(static_cast<unsigned>(call.arguments[2]), UIO_MAXIOV);
  if (call.holder == TrappedCall::kParts) openParts(opened, pointerTo<iovec>(holder), count);
  if (call.holder == TrappedCall::kMessage) openMessage(opened, pointerTo<msghdr>(holder));
  for (size_t index = 0; call.holder == TrappedCall::kMessages && index < count; index++)
    openMessage(opened, pointerTo<msghdr>(holder + index * sizeof(mmsghdr)));
  return call.perform();
}

}  // namespace

OpenedBlocks::~OpenedBlocks() {
  for (Span* span : spans_) closeWatchedPage(*span);
}

void OpenedBlocks::openAt(Address address) {
  Span* span = watchedSpanAt(address);
  if (span == nullptr) return;
  spans_.push(span);
  openWatchedPage(*span);
}

char* const* OpenedBlocks::openList(char* const* list) {
  if (!trapsCalls() || open(list) == nullptr) return list;
  char* text = nullptr;
  for (char* const* item = list; copyFrom(item, text) && text != nullptr; item++) open(text);
  return list;
}

const char* OpenedBlocks::openCommand(const char* command) {
  openList(environ);
  return open(command);
}

void openForGood(const void* pointer) {
  if (Span* span = watchedSpanAt(addressOf(pointer))) openWatchedPage(*span);
}

const char* startWatchedCalls() {
  static Lock lock;
  static const char* obstacle;
  const Locked locked(lock);
  if (!trapsCalls() && obstacle == nullptr) obstacle = trapCalls(performOpened);
  return obstacle;
}

}  // namespace mpatrol
