#include <algorithm>
#include <iterator>

#include "platform/registers.h"
#include "stacks/dwarf.h"

namespace mpatrol {
namespace {

// The DW_CFA instructions. The last three carry an operand in their low six bits.
enum Instruction : uint8_t {
  kNop = 0x00,
  kAdvance1 = 0x02,
  kAdvance2 = 0x03,
  kAdvance4 = 0x04,
  kOffsetExtended = 0x05,
  kRestoreExtended = 0x06,
  kUndefined = 0x07,
  kSameValue = 0x08,
  kRegister = 0x09,
  kRememberState = 0x0a,
  kRestoreState = 0x0b,
  kDefineCfa = 0x0c,
  kDefineCfaRegister = 0x0d,
  kDefineCfaOffset = 0x0e,
  kDefineCfaExpression = 0x0f,
  kExpression = 0x10,
  kOffsetExtendedSigned = 0x11,
  kValueExpression = 0x16,
  kNegateReturnState = 0x2d,
  kArgumentsSize = 0x2e,
  kAdvance = 0x40,
  kOffset = 0x80,
  kRestore = 0xc0,
};

// A register is saved at an offset, or has one of these rules.
constexpr int64_t kUnchanged = 0;
constexpr int64_t kLost = INT64_MIN;
constexpr int64_t kElsewhere = INT64_MAX;
constexpr uint64_t kNoRegister = UINT64_MAX;

struct Row {
  uint64_t cfaRegister = kNoRegister;
  int64_t cfaOffset = 0;
  int64_t returnAddress = kUnchanged;
  int64_t fp = kUnchanged;
  int16_t saved[32] = {};  // the offset of each general register that lies in the frame
};

bool within(int64_t value, int64_t limit) { return value > -limit && value < limit; }

class Machine {
 public:
  Machine(const FrameConventions& conventions, uint64_t distance) : conventions_(conventions), distance_(distance) {}

  // Returns false on an instruction that it does not know.
  bool run(DwarfReader program) {
    while (!program.done() && location_ <= distance_) {
      if (!step(program)) return false;
    }
    return !program.failed();
  }

  void endOfCommonPart() { initial_ = row_; }
  const Row& row() const { return row_; }

 private:
  bool step(DwarfReader& program) {
    const auto byte = program.fixed<uint8_t>();
    const uint8_t operand = byte & 0x3f;
    switch (byte < kAdvance ? byte : byte & 0xc0) {
      case kAdvance:
        return advance(operand);
      case kAdvance1:
        return advance(program.fixed<uint8_t>());
      case kAdvance2:
        return advance(program.fixed<uint16_t>());
      case kAdvance4:
        return advance(program.fixed<uint32_t>());
      case kOffset:
        return setRule(operand, scaled(program.unsignedLeb()));
      case kRestore:
        return restore(operand);
      case kRememberState:
        if (depth_ == kDepth) return false;
        remembered_[depth_++] = row_;
        return true;
      case kRestoreState:
        if (depth_ == 0) return false;
        row_ = remembered_[--depth_];
        return true;
      case kDefineCfaOffset:
        row_.cfaOffset = static_cast<int64_t>(program.unsignedLeb());
        return true;
      case kDefineCfaExpression:
        program.skip(program.unsignedLeb());
        row_.cfaRegister = kNoRegister;
        return true;
      case kArgumentsSize:
        program.unsignedLeb();
        return true;
      case kNop:
      case kNegateReturnState:
        return true;
      default:
        return stepOnRegister(byte, program.unsignedLeb(), program);
    }
  }

  bool stepOnRegister(uint8_t instruction, uint64_t number, DwarfReader& program) {
    switch (instruction) {
      case kOffsetExtended:
        return setRule(number, scaled(program.unsignedLeb()));
      case kOffsetExtendedSigned:
        return setRule(number, scaled(static_cast<uint64_t>(program.signedLeb())));
      case kRestoreExtended:
        return restore(number);
      case kUndefined:
        return setRule(number, kLost);
      case kSameValue:
        return setRule(number, kUnchanged);
      case kRegister:
        program.unsignedLeb();
        return setRule(number, kElsewhere);
      case kExpression:
      case kValueExpression:
        program.skip(program.unsignedLeb());
        return setRule(number, kElsewhere);
      case kDefineCfa:
        row_.cfaOffset = static_cast<int64_t>(program.unsignedLeb());
        [[fallthrough]];
      case kDefineCfaRegister:
        row_.cfaRegister = number;
        return true;
      default:
        return false;
    }
  }

  int64_t scaled(uint64_t offset) const {
    return static_cast<int64_t>(offset * static_cast<uint64_t>(conventions_.dataFactor));
  }

  bool advance(uint64_t steps) {
    location_ += steps * conventions_.codeFactor;
    return true;
  }

  bool setRule(uint64_t number, int64_t rule) {
    if (number == conventions_.returnRegister) row_.returnAddress = rule;
    if (number == kDwarfFp) row_.fp = rule;
    if (number < std::size(row_.saved)) row_.saved[number] = static_cast<int16_t>(within(rule, 1 << 15) ? rule : 0);
    return true;
  }

  bool restore(uint64_t number) {
    if (number == conventions_.returnRegister) return setRule(number, initial_.returnAddress);
    return setRule(number, number == kDwarfFp ? initial_.fp : kUnchanged);
  }

  static constexpr size_t kDepth = 8;

  FrameConventions conventions_;
  uint64_t distance_;
  uint64_t location_ = 0;
  Row row_;
  Row initial_;
  Row remembered_[kDepth];
  size_t depth_ = 0;
};

}  // namespace

FrameLayout runFrameProgram(const FrameConventions& conventions, DwarfReader common, DwarfReader own,
                            uint64_t distance) {
  Machine machine(conventions, distance);
  const bool understoodCommon = machine.run(common);
  machine.endOfCommonPart();
  if (!understoodCommon || !machine.run(own)) return {{UnwindRule::Base::Exotic}};

  const Row& row = machine.row();
  if (row.returnAddress == kLost) return {};
  const bool ordinary = (row.cfaRegister == kDwarfSp || row.cfaRegister == kDwarfFp) &&
                        within(row.cfaOffset, 1 << 23) && within(row.returnAddress, 1 << 15) && within(row.fp, 1 << 15);
  if (!ordinary) return {{UnwindRule::Base::Exotic}};
  const UnwindRule rule{row.cfaRegister == kDwarfSp ? UnwindRule::Base::Sp : UnwindRule::Base::Fp,
                        static_cast<int32_t>(row.cfaOffset), static_cast<int32_t>(row.returnAddress),
                        static_cast<int32_t>(row.fp)};
  return {rule, *std::min_element(std::begin(row.saved), std::end(row.saved))};
}

}  // namespace mpatrol
