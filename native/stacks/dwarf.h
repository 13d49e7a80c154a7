#pragma once

#include "stacks/unwind_tables.h"

namespace mpatrol {

// A cursor over DWARF data. Once it runs past its range it has failed, and yields zeros.
class DwarfReader {
 public:
  DwarfReader(Range bounds, Address at) : at_(at), end_(bounds.end), failed_(!bounds.contains(at)) {}

  bool failed() const { return failed_; }
  bool done() const { return failed_ || at_ == end_; }
  Address position() const { return at_; }

  void skip(size_t bytes) {
    failed_ = failed_ || bytes > end_ - at_;
    if (!failed_) at_ += bytes;
  }

  // Ends the range after `bytes` more.
  void limit(size_t bytes) {
    failed_ = failed_ || bytes > end_ - at_;
    if (!failed_) end_ = at_ + bytes;
  }

  template <typename T>
  T fixed() {
    skip(sizeof(T));
    return failed_ ? 0 : load<T>(at_ - sizeof(T));
  }

  uint64_t unsignedLeb() { return leb(false); }
  int64_t signedLeb() { return static_cast<int64_t>(leb(true)); }

  // A value in one of the DW_EH_PE encodings, absolute or relative to itself.
  Address encoded(uint8_t encoding) {
    const Address base = (encoding & 0x70) == 0x10 ? at_ : 0;
    switch (encoding & 0x0f) {
      case 0x00:
      case 0x04:
      case 0x0c:
        return base + fixed<uint64_t>();
      case 0x03:
        return base + fixed<uint32_t>();
      case 0x0b:
        return base + static_cast<Address>(fixed<int32_t>());
      default:
        failed_ = true;
        return 0;
    }
  }

 private:
  uint64_t leb(bool isSigned) {
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64; shift += 7) {
      const auto byte = fixed<uint8_t>();
      value |= uint64_t{byte & 0x7fU} << shift;
      if ((byte & 0x80) != 0) continue;
      return isSigned && (byte & 0x40) != 0 && shift < 57 ? value | ~uint64_t{0} << (shift + 7) : value;
    }
    failed_ = true;
    return 0;
  }

  Address at_;
  Address end_;
  bool failed_;
};

// What a common information entry says about all of its functions.
struct FrameConventions {
  uint64_t codeFactor;
  int64_t dataFactor;
  uint64_t returnRegister;
};

// Runs the common instructions and then a function's own, up to `distance` bytes into the function.
FrameLayout runFrameProgram(const FrameConventions& conventions, DwarfReader common, DwarfReader own,
                            uint64_t distance);

}  // namespace mpatrol
