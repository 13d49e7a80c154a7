#if defined(__x86_64__)

#include <ucontext.h>

#include <algorithm>
#include <initializer_list>
#include <iterator>

#include "platform/instructions.h"

namespace mpatrol {
namespace {

enum class Map : uint8_t { kPlain, k0F, k0F38, k0F3A };

// An instruction as far as its opcode.
struct Opcode {
  Map map = Map::kPlain;
  uint8_t byte = 0;
  uint8_t prefix = 0;  // 0x66, 0xF2 or 0xF3
  bool hasShortOperands = false;
  bool isWide = false;
  bool hasHighIndex = false;
  bool hasHighBase = false;
  bool isVex = false;
  bool scalesDisplacement = false;
  bool isUnknown = false;
  size_t vector = 16;

  bool isOneOf(std::initializer_list<uint8_t> bytes) const {
    return std::find(bytes.begin(), bytes.end(), byte) != bytes.end();
  }
  bool isBetween(uint8_t first, uint8_t last) const { return byte >= first && byte <= last; }
  size_t integer() const { return isWide ? 8 : hasShortOperands ? 2 : 4; }
  size_t word() const { return isWide ? 8 : 4; }
};

void readVectorPrefix(uint8_t first, const uint8_t*& code, Opcode& opcode) {
  constexpr uint8_t kPrefixes[] = {0, 0x66, 0xF3, 0xF2};
  const uint8_t extension = first == 0xC5 ? 0xE1 : *code++;
  const uint8_t rest = *code++;
  opcode.isVex = true;
  opcode.hasHighIndex = (extension & 0x40) == 0;
  opcode.hasHighBase = (extension & 0x20) == 0;
  opcode.map = static_cast<Map>(extension & 3);
  opcode.isUnknown = opcode.isUnknown || (extension & 0x0C) != 0;
  opcode.isWide = first != 0xC5 && (rest & 0x80) != 0;
  opcode.prefix = kPrefixes[rest & 3];
  opcode.vector = (rest & 4) != 0 ? 32 : 16;
  if (first != 0x62) return;
  const uint8_t last = *code++;
  opcode.vector = size_t{16} << (last >> 5 & 3);
  opcode.scalesDisplacement = true;
  const bool isMaskedOrBroadcast = (last & 0x17) != 0;
  opcode.isUnknown = opcode.isUnknown || isMaskedOrBroadcast;
}

Opcode readOpcode(const uint8_t*& code) {
  Opcode opcode;
  for (;; code++) {
    if (*code == 0x66) opcode.hasShortOperands = true;
    if (*code == 0xF2 || *code == 0xF3 || (*code == 0x66 && opcode.prefix == 0)) opcode.prefix = *code;
    // These select a thread's segment, or addresses of 32 bits.
    if (*code == 0x64 || *code == 0x65 || *code == 0x67) opcode.isUnknown = true;
    const bool isPrefix = (*code & 0xFC) == 0x64 || (*code & 0xE7) == 0x26 || *code == 0xF0 || (*code & 0xFE) == 0xF2;
    if (!isPrefix) break;
  }
  if ((*code & 0xF0) == 0x40) {
    opcode.isWide = (*code & 8) != 0;
    opcode.hasHighIndex = (*code & 2) != 0;
    opcode.hasHighBase = (*code++ & 1) != 0;
  }
  if (const uint8_t first = *code; first == 0xC4 || first == 0xC5 || first == 0x62) {
    readVectorPrefix(first, ++code, opcode);
  } else if (first == 0x0F) {
    opcode.map = code[1] == 0x38 ? Map::k0F38 : code[1] == 0x3A ? Map::k0F3A : Map::k0F;
    code += opcode.map == Map::k0F ? 1 : 2;
  }
  opcode.byte = *code++;
  return opcode;
}

// These give the width of the operand in memory, or 0 for what compilers seldom emit and for what has no such operand.

size_t widthInPlainMap(const Opcode& opcode, unsigned extension) {
  const size_t byteOrInteger = (opcode.byte & 1) == 0 ? 1 : opcode.integer();
  if (opcode.byte < 0x40) return (opcode.byte & 4) == 0 ? byteOrInteger : 0;
  if (opcode.byte == 0x63) return 4;
  if (opcode.byte == 0xFF && extension >= 2) return extension == 6 && opcode.integer() == 2 ? 2 : 8;
  const bool isUsual = opcode.isBetween(0x80, 0x8B) || opcode.isBetween(0xD0, 0xD3) ||
                       opcode.isOneOf({0x69, 0x6B, 0xC0, 0xC1, 0xC6, 0xC7, 0xF6, 0xF7, 0xFE, 0xFF});
  return isUsual ? byteOrInteger : 0;
}

size_t widthOfInteger0F(const Opcode& opcode) {
  if (opcode.isBetween(0x90, 0x9F) || opcode.isOneOf({0xB0, 0xB6, 0xBE, 0xC0})) return 1;
  if (opcode.isOneOf({0xB7, 0xBF})) return 2;
  const bool isUsual = opcode.isBetween(0x40, 0x4F) || opcode.isOneOf({0xAF, 0xB1, 0xB8, 0xBC, 0xBD, 0xC1, 0xC3});
  return isUsual ? opcode.integer() : 0;
}

size_t widthIn0F(const Opcode& opcode) {
  const size_t real = opcode.prefix == 0xF3 ? 4 : opcode.prefix == 0xF2 ? 8 : opcode.vector;
  if (opcode.byte == 0x5B || opcode.isOneOf({0x14, 0x15, 0x28, 0x29, 0xC6})) return opcode.vector;
  if (opcode.byte == 0x5A && opcode.prefix == 0) return opcode.vector / 2;
  if (opcode.isBetween(0x51, 0x5F) || opcode.isOneOf({0x10, 0x11, 0x2B, 0xC2})) return real;
  if (opcode.isOneOf({0x12, 0x13, 0x16, 0x17})) return opcode.prefix == 0xF3 || opcode.vector > 16 ? opcode.vector : 8;
  if (opcode.isOneOf({0x2C, 0x2D})) return opcode.prefix > 0x66 ? real : 0;
  if (opcode.isOneOf({0x2E, 0x2F})) return opcode.prefix == 0x66 ? 8 : 4;
  if (opcode.byte == 0xD6 || (opcode.byte == 0x7E && opcode.prefix == 0xF3)) return 8;
  if (opcode.byte == 0x2A && opcode.prefix <= 0x66) return 8;
  if (opcode.isOneOf({0x2A, 0x6E, 0x7E})) return opcode.word();
  if (opcode.byte == 0xC4) return 2;
  if (opcode.isOneOf({0x77, 0x78, 0x79, 0x7A, 0x7B, 0xE6, 0xF7})) return 0;
  if (opcode.isBetween(0x60, 0x62) && opcode.prefix == 0) return 4;
  // The count of a shift does not grow with its vector.
  if (opcode.isOneOf({0xD1, 0xD2, 0xD3, 0xE1, 0xE2, 0xF1, 0xF2, 0xF3})) return opcode.prefix == 0 ? 8 : 16;
  if (opcode.isBetween(0x60, 0x7F) || opcode.byte >= 0xD0) return opcode.prefix == 0 ? 8 : opcode.vector;
  return opcode.isVex ? 0 : widthOfInteger0F(opcode);
}

size_t widthIn0F38(const Opcode& opcode) {
  if (opcode.byte >= 0xF0) {
    if (opcode.isVex || opcode.byte == 0xF6) return opcode.word();
    if (opcode.byte > 0xF1) return 0;
    return opcode.byte == 0xF0 && opcode.prefix == 0xF2 ? 1 : opcode.integer();
  }
  if (opcode.prefix != 0x66) return 0;
  if (opcode.isBetween(0x20, 0x25) || opcode.isBetween(0x30, 0x35)) {
    constexpr size_t kWidening[] = {2, 4, 8, 2, 4, 2};
    return opcode.vector / kWidening[opcode.byte & 7];
  }
  if (opcode.isOneOf({0x78, 0x79})) return opcode.byte == 0x78 ? 1 : 2;
  if (opcode.isOneOf({0x18, 0x19, 0x58, 0x59})) return (opcode.byte & 1) == 0 ? 4 : 8;
  const bool isWhole = opcode.byte <= 0x0D || opcode.isBetween(0x1C, 0x1E) || opcode.isBetween(0x26, 0x2B) ||
                       opcode.isBetween(0x36, 0x41) || opcode.isBetween(0xDB, 0xDF) || opcode.byte == 0x17;
  return isWhole ? opcode.vector : 0;
}

size_t widthIn0F3A(const Opcode& opcode) {
  if (opcode.isOneOf({0x14, 0x20})) return 1;
  if (opcode.byte == 0x15 || (opcode.byte == 0x0A && opcode.prefix == 0)) return 2;
  if (opcode.isOneOf({0x0A, 0x17, 0x21})) return 4;
  if (opcode.byte == 0x0B || (opcode.byte == 0x0F && opcode.prefix == 0)) return 8;
  if (opcode.isOneOf({0x16, 0x22, 0xF0})) return opcode.word();
  if (opcode.isOneOf({0x18, 0x19, 0x38, 0x39}) || opcode.isBetween(0x60, 0x63)) return 16;
  return opcode.byte <= 0x0F || opcode.isOneOf({0x1E, 0x1F, 0x25, 0x3E, 0x3F, 0x44, 0x46}) ? opcode.vector : 0;
}

size_t widthOf(const Opcode& opcode, unsigned extension) {
  if (opcode.isUnknown) return 0;
  if (opcode.map == Map::kPlain) return opcode.isVex ? 0 : widthInPlainMap(opcode, extension);
  if (opcode.map == Map::k0F) return widthIn0F(opcode);
  return opcode.map == Map::k0F38 ? widthIn0F38(opcode) : widthIn0F3A(opcode);
}

Address registerOf(const SignalContext& context, unsigned low, bool isHigh) {
  constexpr int kLow[] = {REG_RAX, REG_RCX, REG_RDX, REG_RBX, REG_RSP, REG_RBP, REG_RSI, REG_RDI};
  const greg_t* saved = reinterpret_cast<const ucontext_t&>(context).uc_mcontext.gregs;
  return static_cast<Address>(saved[isHigh ? REG_R8 + static_cast<int>(low) : kLow[low]]);
}

}  // namespace

Range operandOf(const SignalContext& context) {
  const auto* code = pointerTo<const uint8_t>(registersOf(context).pc);
  const Opcode opcode = readOpcode(code);
  const unsigned mode = *code >> 6;
  unsigned base = *code & 7;
  const size_t width = widthOf(opcode, *code++ >> 3 & 7);
  const bool isRelativeToCode = mode == 0 && base == 5;
  if (width == 0 || mode == 3 || isRelativeToCode) return {};

  Address address = 0;
  if (base == 4) {
    const unsigned index = *code >> 3 & 7;
    if (index != 4 || opcode.hasHighIndex) address = registerOf(context, index, opcode.hasHighIndex) << (*code >> 6);
    base = *code++ & 7;
  }
  const bool hasBase = mode != 0 || base != 5;
  if (hasBase) address += registerOf(context, base, opcode.hasHighBase);
  if (mode == 1)
    address += static_cast<Address>(load<int8_t>(addressOf(code))) * (opcode.scalesDisplacement ? width : 1);
  if (mode == 2 || !hasBase) address += static_cast<Address>(load<int32_t>(addressOf(code)));
  return {address, address + width};
}

bool isAtReturn(const SignalContext& context) {
  const auto* code = pointerTo<const uint8_t>(registersOf(context).pc);
  const Opcode opcode = readOpcode(code);
  return opcode.map == Map::kPlain && opcode.isOneOf({0xC2, 0xC3});
}

bool followsCall(Address address) {
  const auto isIndirectCall = [address](size_t length) {
    return (load<uint16_t>(address - length) & 0x38FF) == 0x10FF;
  };
  const size_t lengths[] = {2, 3, 4, 6, 7};
  return std::any_of(std::begin(lengths), std::end(lengths), isIndirectCall) || load<uint8_t>(address - 5) == 0xE8;
}

}  // namespace mpatrol

#endif
