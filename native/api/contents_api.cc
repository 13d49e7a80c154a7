// Files that hold the contents of one block, named after its index.
#include <cstdio>

#include "api/heap_api.h"
#include "interpose/checked.h"
#include "library/blocks/record.h"
#include "library/lock.h"
#include "library/log/log.h"
#include "platform/files.h"
#include "platform/system.h"

using namespace mpatrol;
using namespace mpatrol::library;

namespace {

// A live block and its file.
class Contents : NotCopied {
 public:
  Contents(const char* prefix, const void* pointer) : slot_(blockAround(pointer)) {
    if (!hasRecord(slot_) || statusOf(slot_) != Status::Allocated) return;
    const int length =
        snprintf(path_, sizeof path_, "%s.%lu", prefix == nullptr ? ".mpatrol" : prefix, recordOf(slot_).index);
    exists_ = static_cast<size_t>(length) < sizeof path_;
  }
  ~Contents() { unmapPages(saved_); }

  bool write() const {
    const int descriptor = exists_ ? openToAppend(path_, OldContents::Discard) : -1;
    if (descriptor < 0) return false;
    const bool written = writeAll(descriptor, pointerTo<const char>(slot_.block->address), slot_.block->size);
    closeFile(descriptor);
    return written;
  }

  bool read() {
    if (!loadSaved()) return false;
    rawMove(pointerTo(slot_.block->address), pointerTo(saved_.begin), std::min(saved_.size(), slot_.block->size));
    return true;
  }

  // A difference in size counts as one.
  long compare() {
    if (!loadSaved()) return -1;
    const Block& block = *slot_.block;
    long differences = 0;
    const auto note = [&]() -> Output& {
      if (differences++ == 0) log().print("allocation %lu differs from its saved contents:\n", recordOf(slot_).index);
      return log();
    };
    if (saved_.size() != block.size) note().print("        size: %zu -> %zu\n", saved_.size(), block.size);
    for (size_t offset = 0; offset < std::min(saved_.size(), block.size); offset++) {
      const auto before = load<uint8_t>(saved_.begin + offset);
      const auto now = load<uint8_t>(block.address + offset);
      if (before != now) note().print("        offset %zu: %02X -> %02X\n", offset, before, now);
    }
    if (differences != 0) putBlock(log(), slot_);
    logIfOpen().flush();
    return differences;
  }

  bool remove() const { return exists_ && removeFile(path_); }

 private:
  bool loadSaved() {
    if (!exists_ || !isReadable(path_)) return false;
    saved_ = mapFile(path_);
    return true;
  }

  LibraryLock lock_;
  Slot slot_;
  bool exists_ = false;
  char path_[PATH_MAX];
  Range saved_;
};

}  // namespace

int __mp_writecontents(const char* file, const void* pointer) { return Contents(file, pointer).write() ? 1 : 0; }

int __mp_readcontents(const char* file, void* pointer) { return Contents(file, pointer).read() ? 1 : 0; }

long __mp_cmpcontents(const char* file, const void* pointer) { return Contents(file, pointer).compare(); }

int __mp_remcontents(const char* file, const void* pointer) { return Contents(file, pointer).remove() ? 1 : 0; }
