#include "platform/mappings.h"

#include <algorithm>
#include <cstring>

#include "platform/linux/proc_files.h"
#include "platform/loader.h"

namespace mpatrol {
namespace {

const char* skipField(const char* text) {
  while (*text != ' ' && *text != '\0') text++;
  while (*text == ' ') text++;
  return text;
}

// A line of /proc/self/maps: range, permissions, offset, device, inode and name.
void visitIfWanted(const char* line, Visitor<const Mapping&> visit) {
  char* rest = nullptr;
  const Address begin = strtoul(line, &rest, 16);
  const Address end = strtoul(rest + 1, &rest, 16);
  const char* permissions = rest + 1;
  const char* name = skipField(skipField(skipField(skipField(permissions))));
  const bool sharedMemory = startsWith(name, "/dev/zero") || startsWith(name, "/dev/shm/");
  // Reading a device's memory may have effects.
  if (startsWith(name, "/dev/") && !sharedMemory) return;
  const bool hasNoFile = *name == '\0' || startsWith(name, "[anon") || startsWith(name, "/memfd:") || sharedMemory;
  const bool shared = permissions[3] == 's';
  if (permissions[0] == 'r' && (permissions[1] == 'w' || hasNoFile)) {
    visit({{begin, end}, permissions[2] == 'x' ? Mapping::kCode : Mapping::kData, shared});
  } else if (hasNoFile || (*name == '/' && !shared)) {
    visit({{begin, end}, Mapping::kClosed, shared});
  }
}

}  // namespace

bool forEachMapping(Visitor<const Mapping&> visit) {
  return forEachLine("/proc/self/maps", [&](const char* line) { visitIfWanted(line, visit); });
}

// They are the `data` of everything that is registered with epoll.
void forEachKernelPointer(Visitor<Address> visit) {
  forEachNumberedEntry("/proc/self/fdinfo", [&](int descriptor) {
    char path[48];
    snprintf(path, sizeof path, "/proc/self/fdinfo/%d", descriptor);
    forEachLine(path, [&](const char* line) {
      constexpr char kLabel[] = "data:";
      const char* field = startsWith(line, "tfd:") ? strstr(line, kLabel) : nullptr;
      if (field != nullptr) visit(strtoul(field + sizeof kLabel - 1, nullptr, 16));
    });
  });
}

size_t residentBytes(Range range) {
  const KeepErrno keep;
  // One byte for each page, whose lowest bit tells.
  uint64_t flags[512];
  constexpr uint64_t kLowestBits = 0x0101'0101'0101'0101;
  const size_t size = pageSize();
  size_t resident = 0;
  for (Address at = alignDown(range.begin, size); at < range.end; at += sizeof flags * size) {
    const size_t pages = std::min(sizeof flags, (range.end - at + size - 1) / size);
    const size_t words = (pages + kWord - 1) / kWord;
    flags[words - 1] = 0;
    if (syscall(SYS_mincore, at, pages * size, flags) != 0) continue;
    for (size_t index = 0; index < words; index++) resident += (flags[index] & kLowestBits) * kLowestBits >> 56;
  }
  return std::min(resident * size, range.size());
}

Residency::Residency() : descriptor_(openFile("/proc/self/pagemap", O_RDONLY)), entries_{} {}

Residency::~Residency() {
  if (descriptor_ >= 0) closeFile(descriptor_);
}

bool Residency::isUsed(size_t page, size_t lastPage, bool privateOnly) {
  if (page - firstPage_ >= pages_) {
    const size_t wanted = std::min(kWindow, lastPage - page + 1) * sizeof(uint64_t);
    const ssize_t size = readAt(descriptor_, entries_, wanted, page * sizeof(uint64_t));
    if (size <= 0) return true;
    firstPage_ = page;
    pages_ = static_cast<size_t>(size) / sizeof(uint64_t);
  }
  constexpr uint64_t kPresentOrSwapped = uint64_t{3} << 62;
  constexpr uint64_t kFileOrShared = uint64_t{1} << 61;
  const uint64_t entry = entries_[page - firstPage_];
  return (entry & kPresentOrSwapped) != 0 && !(privateOnly && (entry & kFileOrShared) != 0);
}

Range Residency::firstUsed(Range range, bool privateOnly) {
  if (descriptor_ < 0 || range.size() == 0) return range;
  const size_t size = pageSize();
  const size_t last = (range.end - 1) / size;
  size_t first = range.begin / size;
  while (first <= last && !isUsed(first, last, privateOnly)) first++;
  if (first > last) return {range.end, range.end};
  size_t after = first + 1;
  while (after <= last && isUsed(after, last, privateOnly)) after++;
  return {std::max(range.begin, first * size), std::min(range.end, after * size)};
}

ClosedPages::~ClosedPages() {
  if (descriptor_ >= 0) closeFile(descriptor_);
}

size_t ClosedPages::copy(Range range, Address target) {
  if (descriptor_ < 0) descriptor_ = openFile("/proc/self/mem", O_RDONLY);
  return static_cast<size_t>(std::max<ssize_t>(readAt(descriptor_, pointerTo(target), range.size(), range.begin), 0));
}

}  // namespace mpatrol
