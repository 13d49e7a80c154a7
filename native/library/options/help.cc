#include "library/options/parse.h"

#include <algorithm>

#include "library/files/output.h"
#include "library/options/options.h"

namespace mpatrol::library {
namespace {

const char* formOf(Syntax syntax) {
  switch (syntax) {
    case Syntax::Flag:
      return "";
    case Syntax::Count:
      return "[=<n>]";
    case Syntax::Range:
      return "=<from>-<to>[/<nth>]";
    case Syntax::Text:
      return "=<file>";
    case Syntax::Placement:
      return "=LOWER|UPPER";
    case Syntax::Action:
      return "=CONTINUE|EXIT|ABORT|DUMP[+HEAP]";
    default:
      return "=<n>";
  }
}

void printKeyword(Output& out, Option option, const char* help) {
  Keyword keyword = kKeywords[static_cast<size_t>(option)];
  std::for_each(keyword.name, std::end(keyword.name), [](char& letter) { letter &= ~('a' - 'A'); });
  out.print("  %s%s\n      %s", keyword.name, formOf(keyword.syntax), help);
  if (keyword.initial != 0) {
    out.print(keyword.syntax == Syntax::Byte ? " Default: 0x%02lX." : " Default: %lu.", keyword.initial);
  }
  out.put("\n");
}

}  // namespace

void printHelp() {
  DescriptorOutput out(kStandardError);
  out.put("Keywords of MPATROL_OPTIONS:\n");
#define OPTION(name, kind, initial, help) printKeyword(out, Option::name, help);
#include "library/options/options.inc"
#undef OPTION
}

}  // namespace mpatrol::library
