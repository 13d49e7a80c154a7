#include "library/files/output.h"

#include <algorithm>
#include <cstdarg>
#include <cstdio>
#include <utility>

#include "heap/policy.h"
#include "library/files/file_names.h"
#include "platform/system.h"

namespace mpatrol::library {
namespace {

// Out of the way of programs that expect the lowest free descriptor, or that use fixed ones as shells do.
constexpr int kLowestDescriptor = 500;

void makeFoldersOf(const char* path) {
  char folder[PATH_MAX] = {};
  for (size_t at = 0; path[at] != '\0' && at + 1 < sizeof folder; at++) {
    if (path[at] == '/' && at != 0) makeFolder(folder);
    folder[at] = path[at];
  }
}

void complain(const char* verb, const char* name) {
  DescriptorOutput out(kStandardError);
  out.print("mpatrol: cannot %s ", verb);
  out.putName(name);
  out.put("\n");
}

}  // namespace

void Output::put(std::string_view text) {
  for (const char letter : text) {
    if (used_ == sizeof buffer_) flush();
    buffer_[used_++] = letter;
  }
}

void Output::print(const char* format, ...) {
  char text[1024];
  va_list arguments;
  va_start(arguments, format);
  const int length = vsnprintf(text, sizeof text, format, arguments);  // NOLINT(clang-analyzer-valist.Uninitialized)
  va_end(arguments);
  put({text, std::min<size_t>(std::max(length, 0), sizeof text - 1)});
}

void Output::putBytes(size_t count) { print("%zu byte%s", count, count == 1 ? "" : "s"); }

void Output::putName(const char* name) {
  for (name = name == nullptr ? "-" : name; *name != '\0'; name++) {
    put(static_cast<uint8_t>(*name) < ' ' ? "?" : std::string_view(name, 1));
  }
}

void Output::putNumber(uint64_t value) {
  do {
    const auto byte = static_cast<char>(value < 0x80 ? value : value | 0x80);
    put({&byte, 1});
    value >>= 7;
  } while (value != 0);
}

void Output::putText(const char* text) {
  constexpr size_t kLongest = 1 << 16;
  const std::string_view whole = text == nullptr ? "" : text;
  const size_t length = std::min(whole.size(), kLongest);
  putNumber(length);
  put({whole.data(), length});
}

void Output::attach(int descriptor) {
  open_ = true;
  failed_ = false;
  descriptor_ = descriptor;
  path_ = nullptr;
  stream_ = 0;
}

bool Output::adoptCopyOf(int original) {
  const int copy = copyDescriptor(original, kLowestDescriptor);
  descriptor_ = copy >= 0 ? copy : original;
  file_ = fileIdOf(descriptor_).value_or(FileId{});
  return copy >= 0;
}

bool Output::openPath(OldContents old) {
  const int low = openToAppend(path_, old);
  if (low >= 0 && adoptCopyOf(low)) closeFile(low);
  return low >= 0;
}

// A program inherits the file's name from the one that started it, and records that two have written are unreadable.
bool Output::openUnshared() {
  if (!openPath(OldContents::Keep)) return false;
  if (!isRegularFile(descriptor_)) return true;
  if (claimFile(descriptor_)) return rewind();
  closeFile(descriptor_);
  name_ = withProcessId(name_);
  path_ = absolutePath(name_);
  return openPath(OldContents::Discard);
}

bool Output::open(Option option) {
  close();
  name_ = fileNameFor(option);
  const std::string_view name = name_;
  attach(name == "stdout" ? kStandardOutput : kStandardError);
  if (name == "stdout" || name == "stderr") {
    // Many programs close these two as they exit, before the summary is written.
    stream_ = descriptor_;
    adoptCopyOf(stream_);
    return true;
  }
  path_ = absolutePath(name_);
  if (!policy.runsTheProcess) makeFoldersOf(path_);
  if (option == Option::TraceFile ? openUnshared() : openPath(OldContents::Discard)) return true;
  complain("open", name_);
  path_ = nullptr;
  name_ = "stderr";
  open_ = option == Option::LogFile;
  return false;
}

// A program may close every descriptor, and then open a file of its own under our number.
bool Output::holdsItsFile() const { return fileIdOf(descriptor_) == file_; }

bool Output::flush() {
  if (open_ && used_ != 0) {
    const KeepErrno keep;
    if (stream_ != 0 && !holdsItsFile()) descriptor_ = stream_;
    const bool ready = path_ == nullptr || holdsItsFile() || openPath(OldContents::Keep);
    // Emptied first, or a handler that interrupts the write and ends the file would write these bytes again.
    if (!ready || !writeAll(descriptor_, buffer_, std::exchange(used_, 0))) {
      if (!failed_ && path_ != nullptr) complain("write", name_);
      failed_ = true;
    }
  }
  used_ = 0;
  return !failed_;
}

bool Output::rewind() {
  return open_ && path_ != nullptr && (holdsItsFile() || openPath(OldContents::Keep)) && emptyFile(descriptor_);
}

void Output::close() {
  const bool ownsDescriptor = path_ != nullptr || (stream_ != 0 && descriptor_ != stream_);
  if (open_ && ownsDescriptor && holdsItsFile()) closeFile(descriptor_);
  open_ = false;
  used_ = 0;
}

bool Output::isStandardError() const { return open_ && path_ == nullptr && stream_ != kStandardOutput; }

}  // namespace mpatrol::library
