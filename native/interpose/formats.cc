#include "interpose/formats.h"

#include <algorithm>
#include <climits>

namespace mpatrol {
namespace {

constexpr size_t kMostArguments = 64;
constexpr uint8_t kNoArgument = kMostArguments;

struct Conversion {
  PointerArgument::Use use;
  uint8_t argument;
  uint8_t precisionArgument;
  int size;  // negative for none
};

enum class Length : uint8_t { None, Char, Short, Long, LongLong, Word };

// With numbered arguments, where one lies is known only once the whole format has been read.
template <typename Char>
class Format {
 public:
  explicit Format(const Char* text) : at_(text) {
    while (*at_ != 0 && conversionCount_ < kMostArguments) {
      if (*at_++ == '%' && !readConversion()) break;
    }
  }

  void visitPointers(ArgumentCursor cursor, Visitor<const PointerArgument&> visit) const {
    if (conversionCount_ == 0) return;
    Address places[kMostArguments];
    size_t placed = 0;
    for (; placed < kMostArguments && (named_ >> placed & 1) != 0; placed++)
      places[placed] = cursor.next(passed_[placed]);
    const auto isPlaced = [&](uint8_t argument) { return argument < placed && passed_[argument] == Passed::Word; };
    for (const Conversion* each = conversions_; each != conversions_ + conversionCount_; each++) {
      const bool starred = each->precisionArgument != kNoArgument;
      if (!isPlaced(each->argument) || (starred && !isPlaced(each->precisionArgument))) continue;
      const int size = starred ? load<int>(places[each->precisionArgument]) : each->size;
      visit({each->use, places[each->argument], size < 0 ? SIZE_MAX : static_cast<size_t>(size)});
    }
  }

 private:
  bool skip(char wanted) {
    if (*at_ != wanted) return false;
    at_++;
    return true;
  }

  int readNumber() {
    int64_t number = 0;
    while (*at_ >= '0' && *at_ <= '9') number = std::min<int64_t>(number * 10 + (*at_++ - '0'), INT_MAX);
    return static_cast<int>(number);
  }

  // The n of `n$`, or 0.
  size_t readPosition() {
    const Char* start = at_;
    const int position = readNumber();
    if (position != 0 && skip('$')) return static_cast<size_t>(position);
    at_ = start;
    return 0;
  }

  Length readLength() {
    if (skip('h')) return skip('h') ? Length::Char : Length::Short;
    if (skip('l')) return skip('l') ? Length::LongLong : Length::Long;
    if (skip('L') || skip('q')) return Length::LongLong;
    return skip('z') || skip('Z') || skip('j') || skip('t') ? Length::Word : Length::None;
  }

  // Returns the argument's index, or kNoArgument for one too many.
  uint8_t take(size_t position, Passed passed) {
    const size_t index = position == 0 ? unnumbered_++ : position - 1;
    if (index >= kMostArguments) return kNoArgument;
    passed_[index] = passed;
    named_ |= uint64_t{1} << index;
    return static_cast<uint8_t>(index);
  }

  bool takePointer(size_t position, PointerArgument::Use use, uint8_t precisionArgument, int size) {
    conversions_[conversionCount_++] = {use, take(position, Passed::Word), precisionArgument, size};
    return true;
  }

  // Returns false if the rest of the format cannot be read.
  bool readConversion() {
    const size_t position = readPosition();
    while (skip('-') || skip('+') || skip(' ') || skip('#') || skip('0') || skip('\'') || skip('I')) {
    }
    if (skip('*')) {
      take(readPosition(), Passed::Word);
    } else {
      readNumber();
    }
    int precision = -1;
    uint8_t precisionArgument = kNoArgument;
    if (skip('.')) {
      const bool starred = skip('*');
      if (starred) precisionArgument = take(readPosition(), Passed::Word);
      if (starred && precisionArgument == kNoArgument) return false;
      if (!starred) precision = readNumber();
    }
    const Length length = readLength();
    switch (*at_++) {
      case '%':
      case 'm':
        return true;
      case 'd':
      case 'i':
      case 'o':
      case 'u':
      case 'x':
      case 'X':
      case 'c':
      case 'C':
      case 'p':
        take(position, Passed::Word);
        return true;
      case 'e':
      case 'E':
      case 'f':
      case 'F':
      case 'g':
      case 'G':
      case 'a':
      case 'A':
        take(position, length == Length::LongLong ? Passed::LongDouble : Passed::Double);
        return true;
      case 's':
        if (length > Length::Long) return false;
        return takePointer(position, length == Length::Long ? PointerArgument::kWide : PointerArgument::kNarrow,
                           precisionArgument, precision);
      case 'S':
        return takePointer(position, PointerArgument::kWide, precisionArgument, precision);
      case 'n': {
        constexpr int kSizes[] = {sizeof(int), sizeof(char), sizeof(short), sizeof(long), sizeof(long long), kWord};
        return takePointer(position, PointerArgument::kCount, kNoArgument, kSizes[static_cast<size_t>(length)]);
      }
      default:
        return false;
    }
  }

  const Char* at_;
  size_t unnumbered_ = 0;
  uint64_t named_ = 0;  // a bit for each argument whose entry in `passed_` is set
  Passed passed_[kMostArguments];
  Conversion conversions_[kMostArguments];
  size_t conversionCount_ = 0;
};

}  // namespace

template <typename Char>
void forEachPointerArgument(const Char* format, ArgumentCursor arguments, Visitor<const PointerArgument&> visit) {
  Format<Char>(format).visitPointers(arguments, visit);
}

template void forEachPointerArgument(const char*, ArgumentCursor, Visitor<const PointerArgument&>);
template void forEachPointerArgument(const wchar_t*, ArgumentCursor, Visitor<const PointerArgument&>);

}  // namespace mpatrol
