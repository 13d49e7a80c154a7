// What a program writes to the log, or has the library write there.
#include <cstdio>
#include <utility>

#include "api/heap_api.h"
#include "library/blocks/leak_table.h"
#include "library/errors/diagnostic.h"
#include "library/intern.h"
#include "library/lock.h"
#include "library/log/listings.h"
#include "library/log/log.h"
#include "stacks/sites.h"

using namespace mpatrol;
using namespace mpatrol::library;

namespace {

template <typename Write>
void writeToLog(Write&& write) {
  const LibraryLock lock;
  write(log());
  log().flush();
}

const Site& stackFrom(const Registers& caller) {
  Call call = callOf({caller, Kind::Malloc});
  takeStack(call);
  return siteOf(call.site);
}

int putMessage(Output& out, const char* format, va_list arguments) {
  char text[1025];
  const int length = vsnprintf(text, sizeof text, format, arguments);  // NOLINT(clang-analyzer-valist.Uninitialized)
  if (length < 0) return length;
  const std::string_view message(text, std::min<size_t>(length, sizeof text - 1));
  for (std::string_view rest = message; !rest.empty();) {
    const size_t end = std::min(rest.find('\n'), rest.size());
    out.put("> ");
    out.put({rest.data(), end});
    out.put("\n");
    rest.remove_prefix(std::min(end + 1, rest.size()));
  }
  return static_cast<int>(message.size());
}

void logWithPosition(const Registers& caller, const Position& position, const char* format, va_list arguments) {
  const Site& stack = stackFrom(caller);
  writeToLog([&](Output& out) {
    putMessage(out, format, arguments);
    out.put("    call stack");
    putPosition(out, position);
    out.put("\n");
    putStack(out, stack.id);
    out.put("\n");
  });
}

}  // namespace

int __mp_vprintf(const char* format, va_list arguments) {
  int length = 0;
  writeToLog([&](Output& out) { length = putMessage(out, format, arguments); });
  return length;
}

int __mp_printf(const char* format, ...) {
  va_list arguments;
  va_start(arguments, format);
  const int length = __mp_vprintf(format, arguments);
  va_end(arguments);
  return length;
}

void __mp_vprintfat(const char* func, const char* file, unsigned long line, const char* format, va_list arguments) {
  logWithPosition(MP_CALLER(), {func, file, line}, format, arguments);
}

void __mp_printfat(const char* func, const char* file, unsigned long line, const char* format, ...) {
  va_list arguments;
  va_start(arguments, format);
  logWithPosition(MP_CALLER(), {func, file, line}, format, arguments);
  va_end(arguments);
}

// The same two, under the names that mpatrol gives them.
decltype(__mp_vprintfat) __mp_vprintfwithloc __attribute__((alias("__mp_vprintfat")));
decltype(__mp_printfat) __mp_printfwithloc __attribute__((alias("__mp_printfat")));

void __mp_vlocprintf(const char* format, va_list arguments) { logWithPosition(MP_CALLER(), {}, format, arguments); }

void __mp_locprintf(const char* format, ...) {
  va_list arguments;
  va_start(arguments, format);
  logWithPosition(MP_CALLER(), {}, format, arguments);
  va_end(arguments);
}

void __mp_logmemory(const void* pointer, size_t size) {
  writeToLog([&](Output& out) { putDump(out, {addressOf(pointer), addressOf(pointer) + size}); });
}

int __mp_logstack(size_t frames) {
  const Site& stack = stackFrom(MP_CALLER());
  if (frames >= stack.depth) return 0;
  writeToLog([&](Output& out) {
    out.put("    call stack\n");
    putFrames(out, stack.frames() + frames, stack.depth - frames, stack.generation);
    out.put("\n");
  });
  return 1;
}

int __mp_logaddr(const void* pointer) {
  const LibraryLock lock;
  const Slot slot = blockAround(pointer);
  if (slot) writeToLog([slot](Output& out) { putBlock(out, slot); });
  return slot ? 1 : 0;
}

void __mp_summary() { writeToLog(putSummary); }

void __mp_memorymap(int stats) {
  writeToLog([stats](Output& out) {
    if (stats != 0) putSummary(out);
    putMemoryMap(out);
  });
}

int __mp_dumpheap(int descriptor) {
  const LibraryLock lock;
  DescriptorOutput out(descriptor);
  putBlocks(out, Status::Allocated);
  return out.flush() ? 1 : 0;
}

int __mp_addallocentry(const char* file, unsigned long line, size_t size) {
  const LibraryLock lock;
  leakTable.addAllocation({intern(file), line}, size);
  return 1;
}

int __mp_addfreeentry(const char* file, unsigned long line, size_t size) {
  const LibraryLock lock;
  return leakTable.addRelease({intern(file), line}, size) ? 1 : 0;
}

void __mp_clearleaktable() {
  const LibraryLock lock;
  leakTable.clear();
}

int __mp_startleaktable() {
  const LibraryLock lock;
  return std::exchange(leakTable.collecting, true) ? 1 : 0;
}

int __mp_stopleaktable() {
  const LibraryLock lock;
  return std::exchange(leakTable.collecting, false) ? 1 : 0;
}

void __mp_leaktable(size_t size, int option, unsigned char flags) {
  if (option < MP_LT_ALLOCATED || option > MP_LT_UNFREED) return;
  writeToLog([&](Output& out) { putLeakTable(out, size, option, flags); });
}

int __mp_edit(const char* file, unsigned long line) {
  const LibraryLock lock;
  return editSource(file, line);
}

int __mp_list(const char* file, unsigned long line) {
  const LibraryLock lock;
  return listSource(file, line);
}

int __mp_view(const char* file, unsigned long line) {
  const LibraryLock lock;
  return viewSource(file, line);
}
