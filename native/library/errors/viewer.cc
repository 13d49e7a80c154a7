#include <algorithm>
#include <cstdio>

#include "library/errors/diagnostic.h"
#include "platform/system.h"

namespace mpatrol::library {

int editSource(const char* file, unsigned long line) {
  if (file == nullptr) return -1;
  if (trustedVariable("VISUAL") == nullptr && trustedVariable("EDITOR") == nullptr) return 0;
  char position[24];
  snprintf(position, sizeof position, "+%lu", line);
  // The variable may hold flags, so a shell splits it. The file's name stays one word.
  const char* const arguments[] = {"sh", "-c", "exec ${VISUAL:-$EDITOR} \"$@\"", "sh", position, file, nullptr};
  return runProgram(arguments) ? 1 : -1;
}

int listSource(const char* file, unsigned long line) {
  constexpr unsigned long kContext = 5;
  const Range bytes = file == nullptr ? Range{} : mapFile(file);
  if (bytes.size() == 0) return -1;
  DescriptorOutput out(kStandardError);
  out.putName(file);
  out.print(":%lu\n", line);
  std::string_view rest(pointerTo<const char>(bytes.begin), bytes.size());
  for (unsigned long number = 1; !rest.empty() && number <= line + kContext; number++) {
    const size_t length = std::min(rest.find('\n'), rest.size());
    if (number + kContext >= line) {
      out.print("%c %5lu | ", number == line ? '>' : ' ', number);
      out.put({rest.data(), length});
      out.put("\n");
    }
    rest.remove_prefix(std::min(length + 1, rest.size()));
  }
  unmapPages(bytes);
  return 1;
}

int viewSource(const char* file, unsigned long line) {
  if (options.on(Option::Edit)) return editSource(file, line);
  return options.on(Option::List) ? listSource(file, line) : 0;
}

}  // namespace mpatrol::library
