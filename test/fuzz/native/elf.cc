// The input is an ELF file, as the library reads it to name the functions in its log.
#include <cstring>

#include "library/symbols/elf_file.h"

using namespace mpatrol;

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const library::ElfFile file({addressOf(data), addressOf(data) + size});
  volatile size_t touched = file.hasSection(".debug_line") ? 1 : 0;
  file.forEachFunction([&touched](const library::Symbol& symbol) { touched = strlen(symbol.name); });
  return 0;
}
