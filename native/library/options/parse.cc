// The grammar is that of src/options/core-keywords.ts, and a property test holds the two together.
#include "library/options/parse.h"

#include <algorithm>
#include <initializer_list>
#include <optional>

namespace mpatrol::library {
namespace {

using Text = std::string_view;
using Number = std::optional<uint64_t>;

bool isSpace(char letter) { return letter == ' ' || (letter >= '\t' && letter <= '\r'); }
char lower(char letter) { return letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter; }

bool sameWord(Text left, Text right) {
  return std::equal(left.begin(), left.end(), right.begin(), right.end(),
                    [](char a, char b) { return lower(a) == lower(b); });
}

// Shortens `text` to what comes before the first `separator`, and returns what comes after it.
std::optional<Text> split(Text& text, char separator) {
  const auto at = static_cast<size_t>(std::find(text.begin(), text.end(), separator) - text.begin());
  if (at == text.size()) return {};
  const Text rest(text.data() + at + 1, text.size() - at - 1);
  text = Text(text.data(), at);
  return rest;
}

Number toNumber(Text text) {
  unsigned base = 10;
  if (text.size() > 1 && text[0] == '0') {
    base = lower(text[1]) == 'x' ? 16 : lower(text[1]) == 'b' ? 2 : 8;
    text.remove_prefix(base == 8 ? 1 : 2);
  }
  uint64_t value = 0;
  for (const char written : text) {
    const char letter = lower(written);
    const unsigned digit = letter >= '0' && letter <= '9' ? letter - '0' : letter >= 'a' ? letter - 'a' + 10 : base;
    if (digit >= base || __builtin_mul_overflow(value, base, &value) || __builtin_add_overflow(value, digit, &value)) {
      return {};
    }
  }
  return text.empty() ? Number{} : value;
}

// Counts from 1.
Number toChoice(Text text, std::initializer_list<const char*> choices) {
  const auto* found = std::find_if(choices.begin(), choices.end(), [text](Text name) { return sameWord(text, name); });
  return found == choices.end() ? Number{} : found - choices.begin() + 1;
}

Number toAction(Text text) {
  const std::optional<Text> extra = split(text, '+');
  const Number action = toChoice(text, {"continue", "exit", "abort", "dump"});
  if (!action || (extra && !sameWord(*extra, "heap"))) return {};
  return *action | (extra ? kListHeap : 0);
}

bool setRange(Options& into, Text text) {
  const std::optional<Text> every = split(text, '/');
  const std::optional<Text> to = split(text, '-');
  const Number first = to && text.empty() ? 0 : toNumber(text);
  const Number last = !to ? first : to->empty() ? kUnlimited : toNumber(*to);
  const Number frequency = every ? toNumber(*every) : 1;
  if (!first || !last || !frequency) return false;
  into.checkLower = std::min(*first, *last);
  into.checkUpper = std::max(*first, *last);
  return into.set(Option::Check, *frequency);
}

bool setValue(Options& into, Option option, Syntax syntax, Text written) {
  char unquoted[PATH_MAX];
  const auto quotes = static_cast<size_t>(std::count(written.begin(), written.end(), '"'));
  if (quotes % 2 != 0 || written.size() - quotes >= sizeof unquoted || syntax == Syntax::Flag) return false;
  std::remove_copy(written.begin(), written.end(), unquoted, '"');
  const Text value(unquoted, written.size() - quotes);
  if (syntax == Syntax::Text) return into.setText(option, value);
  if (syntax == Syntax::Range) return setRange(into, value);
  const Number number = syntax == Syntax::Placement ? toChoice(value, {"lower", "upper"})
                        : syntax == Syntax::Action  ? toAction(value)
                                                    : toNumber(value);
  return number && into.set(option, *number);
}

void parseWord(Text word, Options& into, Complain complain) {
  Text name = word;
  const std::optional<Text> value = split(name, '=');
  const auto* keyword = std::find_if(std::begin(kKeywords), std::end(kKeywords),
                                     [name](const Keyword& known) { return sameWord(name, known.name); });
  if (keyword == std::end(kKeywords)) return complain("unknown keyword", word);
  const auto option = static_cast<Option>(keyword - kKeywords);
  if (value) {
    if (!setValue(into, option, keyword->syntax, *value)) complain("bad value in", word);
  } else if (keyword->syntax == Syntax::Flag || keyword->syntax == Syntax::Count) {
    into.set(option, keyword->syntax == Syntax::Flag ? 1 : kUnlimited);
  } else {
    complain("no value for", word);
  }
}

}  // namespace

void parseOptions(Text text, Options& into, Complain complain) {
  while (!text.empty()) {
    size_t length = 0;
    for (bool quoted = false; length < text.size() && (quoted || !isSpace(text[length])); length++) {
      if (text[length] == '"') quoted = !quoted;
    }
    if (length != 0) parseWord(Text(text.data(), length), into, complain);
    text.remove_prefix(std::max<size_t>(length, 1));
  }
  if (into.boundsAscend()) return;
  complain("values must ascend from above 0 in", "SMALLBOUND MEDIUMBOUND LARGEBOUND");
  for (const Option bound : {Option::SmallBound, Option::MediumBound, Option::LargeBound}) into.reset(bound);
}

}  // namespace mpatrol::library
