#include "leaks/kernel_roots.h"

#include <cstdio>
#include <cstring>

#include "platform/dynamic_symbols.h"
#include "platform/proc_files.h"

namespace mpatrol {

void listEpollData(InternalVector<Address>& values) {
  forEachNumberedEntry("/proc/self/fdinfo", [&](int descriptor) {
    char path[48];
    snprintf(path, sizeof path, "/proc/self/fdinfo/%d", descriptor);
    forEachLine(path, [&](const char* line) {
      constexpr char kLabel[] = "data:";
      const char* field = startsWith(line, "tfd:") ? strstr(line, kLabel) : nullptr;
      if (field != nullptr) values.push(strtoul(field + sizeof kLabel - 1, nullptr, 16));
    });
  });
}

}  // namespace mpatrol
