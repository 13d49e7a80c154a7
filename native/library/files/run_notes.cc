#include "library/files/run_notes.h"

#include <climits>

#include "library/intern.h"
#include "platform/system.h"

namespace mpatrol::library {
namespace {

const char* notesPath;
const char* notedLog;

void note(std::initializer_list<const char*> parts) {
  if (notesPath == nullptr) return;
  // Not on the stack, which may be a signal's.
  static char text[PATH_MAX + 32];
  size_t size = 0;
  for (const char* part : parts) {
    while (*part != '\0' && size + 1 < sizeof text) text[size++] = *part++;
  }
  text[size++] = '\0';
  appendToFile(notesPath, text, size);
}

}  // namespace

void findRunNotes() {
  if (const char* path = trustedVariable("MPATROL_NOTES")) notesPath = intern(path);
}

void noteChecked() { note({"checked"}); }

void noteError(const char* code, const Output& log) {
  if (log.path() == nullptr || log.path() == notedLog) return;
  notedLog = log.path();
  note({"error ", code, " ", notedLog});
}

}  // namespace mpatrol::library
