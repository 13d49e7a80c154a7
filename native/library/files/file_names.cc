#include "library/files/file_names.h"

#include <algorithm>
#include <cstdio>
#include <ctime>

#include "heap/policy.h"
#include "heap/settings.h"
#include "library/intern.h"
#include "platform/files.h"
#include "platform/system.h"

namespace mpatrol::library {
namespace {

struct FileKind {
  Option option;
  const char* variable;
  const char* plainName;
  const char* nameInFolder;
  const char* folder;
};

FileKind kinds[] = {{Option::LogFile, "LOGDIR", "mpatrol.log", "%n.%p.log", nullptr},
                    {Option::ProfFile, "PROFDIR", "mpatrol.out", "%n.%p.out", nullptr},
                    {Option::TraceFile, "TRACEDIR", "mpatrol.trace", "%n.%p.trace", nullptr}};

const char* program;
const char* startFolder;
bool sharesNames;

// What does not fit is dropped. The name is then too long to open, and that is reported.
class Name {
 public:
  void add(std::string_view text) {
    for (const char letter : text) {
      if (length_ < sizeof letters_) letters_[length_++] = letter;
    }
  }
  void add(const char* format, long number) {
    char digits[24];
    add({digits, static_cast<size_t>(snprintf(digits, sizeof digits, format, number))});
  }
  const char* interned() const { return intern({letters_, length_}); }

 private:
  char letters_[PATH_MAX];
  size_t length_ = 0;
};

// In UTC, and by hand: libc's conversions read the time zone, which allocates.
long today() {
  long days = time(nullptr) / 86400;
  for (long year = 1970;; year++) {
    const bool leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    for (long month = 1; month <= 12; month++) {
      const long length = month == 2 ? (leap ? 29 : 28) : 30 + (month + month / 8) % 2;
      if (days < length) return year * 10000 + month * 100 + days + 1;
      days -= length;
    }
  }
}

long timeOfDay() {
  const long seconds = time(nullptr) % 86400;
  return seconds / 3600 * 10000 + seconds / 60 % 60 * 100 + seconds % 60;
}

void addEscape(Name& name, char escape) {
  const std::string_view path = programPath();
  if (escape == 'n')
    name.add("%ld", currentProcessId());
  else if (escape == 'd')
    name.add("%08ld", today());
  else if (escape == 't')
    name.add("%06ld", timeOfDay());
  else if (escape == 'p')
    name.add(path.data() + (path.rfind('/') + 1));
  else if (escape == 'f') {
    for (const char& letter : path) name.add(letter == '/' ? "_" : std::string_view(&letter, 1));
  } else {
    if (escape != '%') name.add("%");
    name.add({&escape, 1});
  }
}

}  // namespace

void noteSurroundings() {
  char path[PATH_MAX];
  program = readProgramPath(path, sizeof path) ? intern(static_cast<const char*>(path)) : "unknown";
  startFolder = readCurrentFolder(path, sizeof path) ? intern(static_cast<const char*>(path)) : ".";
  for (FileKind& kind : kinds) {
    const char* folder = trustedVariable(kind.variable);
    if (folder != nullptr && *folder != '\0') kind.folder = intern(folder);
  }
  sharesNames = !policy.runsTheProcess;
}

void noteFork() { sharesNames = true; }

const char* fileNameFor(Option option) {
  const FileKind& kind =
      *std::find_if(std::begin(kinds), std::end(kinds), [option](const FileKind& one) { return one.option == option; });
  const char* folder = settings.reportFolder != nullptr ? settings.reportFolder.load() : kind.folder;
  const char* fallback = folder != nullptr ? kind.nameInFolder : kind.plainName;
  const std::string_view pattern = options.given(option) ? options.text(option) : fallback;
  if (pattern == "stdout" || pattern == "stderr") return intern(pattern);
  Name name;
  if (folder != nullptr && pattern.find('/') == std::string_view::npos) {
    name.add(folder);
    name.add("/");
  }
  for (size_t at = 0; at < pattern.size(); at++) {
    if (pattern[at] == '%' && at + 1 < pattern.size())
      addEscape(name, pattern[++at]);
    else
      name.add({&pattern[at], 1});
  }
  const bool isDevice = pattern.rfind("/dev/", 0) == 0;
  const bool shared = sharesNames && !isDevice && pattern.find("%n") == std::string_view::npos;
  return shared ? withProcessId(name.interned()) : name.interned();
}

const char* withProcessId(const char* name) {
  Name longer;
  longer.add(name);
  longer.add(".%ld", currentProcessId());
  return longer.interned();
}

const char* absolutePath(const char* name) {
  if (*name == '/') return name;
  Name path;
  for (const char* part : {startFolder, "/", name}) path.add(part);
  return path.interned();
}

const char* programPath() { return options.given(Option::ProgFile) ? options.text(Option::ProgFile) : program; }

}  // namespace mpatrol::library
