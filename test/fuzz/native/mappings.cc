// The input is names of mapped files, one a line. The rest of /proc/self/maps is the kernel's, but not those.
#include <sys/mman.h>
#include <unistd.h>

#include <sstream>
#include <string>
#include <vector>

// NOLINTNEXTLINE(bugprone-suspicious-include): the reader of a line is private to it
#include "platform/linux/mappings.cc"

using namespace mpatrol;

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static const int file = memfd_create("maps", 0);
  std::string maps;
  std::vector<Address> expected;
  std::istringstream names(std::string(data, data + size));
  Address begin = 0x7f0000000000;
  for (std::string name; std::getline(names, name); begin += 0x2000) {
    char fields[80];
    snprintf(fields, sizeof fields, "%lx-%lx rw-p 00000000 08:01 %-26zu ", begin, begin + 0x1000, name.size());
    maps += fields + (name.empty() ? "" : '/' + name) + '\n';
    const auto isIn = [&](const char* folder) { return name.rfind(folder, 0) == 0; };
    if (!isIn("dev/") || isIn("dev/zero") || isIn("dev/shm/")) expected.push_back(begin);
  }
  if (ftruncate(file, 0) != 0 || pwrite(file, maps.data(), maps.size(), 0) < 0) abort();

  // No name may hide memory that can be written, or move it.
  std::vector<Address> found;
  const auto note = [&](const Mapping& mapping) {
    if (mapping.range.size() != 0x1000 || mapping.use != Mapping::kData || mapping.shared) __builtin_trap();
    found.push_back(mapping.range.begin);
  };
  const std::string path = "/proc/self/fd/" + std::to_string(file);
  if (!forEachLine(path.c_str(), [&](const char* line) { visitIfWanted(line, note); })) __builtin_trap();
  if (found != expected) __builtin_trap();
  return 0;
}

size_t mpatrol::pageSize() { return 0x1000; }
void mpatrol::closeFile(int descriptor) { close(descriptor); }
