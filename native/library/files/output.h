#pragma once

#include <cstdint>
#include <string_view>

#include "library/options/options.h"
#include "platform/compiler.h"
#include "platform/files.h"

namespace mpatrol::library {

// How a format shows an address.
#define MP_ADDRESS "0x%016lX"

// Buffered writing that never allocates. All zeros is a closed output, which drops what it is given.
class Output {
 public:
  void put(std::string_view text);
  // For short texts: the result is cut at 1 KiB.
  __attribute__((format(printf, 2, 3))) void print(const char* format, ...);
  // `1 byte`, `2 bytes`.
  void putBytes(size_t count);
  // Control characters become `?`, so that a name cannot start a line of its own. Null is `-`.
  void putName(const char* name);

  // The fields of profiles and traces: LEB128, and a length before each text.
  void putNumber(uint64_t value);
  void putText(const char* text);

  // Opens the file that `option` names. Tells standard error if it cannot.
  bool open(Option option);
  // Empties the file, to write it afresh. Returns false for a stream, which cannot be.
  bool rewind();
  // Returns whether all that it was ever given has been written.
  bool flush();
  // Drops what has not been flushed.
  void close();

  bool isOpen() const { return open_; }
  bool isStandardError() const;
  const char* name() const { return name_; }
  // Absolute and interned. Null unless it is an open file.
  const char* path() const { return open_ ? path_ : nullptr; }

 protected:
  void attach(int descriptor);

 private:
  bool adoptCopyOf(int original);
  bool openPath(OldContents old);
  bool openUnshared();
  bool holdsItsFile() const;

  bool open_;
  bool failed_;
  int descriptor_;
  int stream_;  // the standard descriptor that `descriptor_` is a copy of, or 0
  const char* name_;
  const char* path_;  // absolute; null for a descriptor that belongs to the program
  FileId file_;
  size_t used_;
  char buffer_[4096];
};

// Writes to one of the program's descriptors, for as long as it is in scope.
class DescriptorOutput : public Output, NotCopied {
 public:
  explicit DescriptorOutput(int descriptor) : Output() { attach(descriptor); }
  ~DescriptorOutput() { flush(); }
};

}  // namespace mpatrol::library
