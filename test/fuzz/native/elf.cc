// The input is an ELF file, as the library reads it to name the functions in its log.
#include <cstring>

#include "platform/loader.h"

using namespace mpatrol;

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const Range file{addressOf(data), addressOf(data) + size};
  volatile size_t touched = hasLineTable(file) ? 1 : 0;
  forEachFunctionInFile(file, [&touched](const Symbol& symbol) { touched = strlen(symbol.name); });
  return 0;
}
