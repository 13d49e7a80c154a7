#include "stacks/unwind_tables.h"

#include "stacks/dwarf.h"

namespace mpatrol {
namespace {

// Searches the sorted table of .eh_frame_hdr for the last description that starts at or before `pc`.
Address findDescription(Range image, Address index, Address pc) {
  constexpr uint8_t kOffsetsFromIndex = 0x3b;
  constexpr size_t kEntrySize = 8;
  DwarfReader header(image, index);
  const auto version = header.fixed<uint8_t>();
  const auto sectionEncoding = header.fixed<uint8_t>();
  const auto countEncoding = header.fixed<uint8_t>();
  if (version != 1 || header.fixed<uint8_t>() != kOffsetsFromIndex) return 0;
  header.encoded(sectionEncoding);
  const size_t count = header.encoded(countEncoding);
  const Address table = header.position();
  if (header.failed() || count > (image.end - table) / kEntrySize) return 0;

  const auto field = [&](size_t entry, size_t offset) {
    return index + static_cast<Address>(load<int32_t>(table + entry * kEntrySize + offset));
  };
  size_t low = 0;
  for (size_t high = count; low < high;) {
    const size_t middle = (low + high) / 2;
    if (field(middle, 0) <= pc) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low == 0 ? 0 : field(low - 1, 4);
}

DwarfReader openEntry(Range image, Address address) {
  DwarfReader entry(image, address);
  entry.limit(entry.fixed<uint32_t>());
  return entry;
}

struct CommonEntry {
  FrameConventions conventions{};
  uint8_t addressEncoding = 0;
  bool augmented = false;
  bool signalFrame = false;
};

// Leaves `entry` at its instructions.
CommonEntry readCommonEntry(DwarfReader& entry) {
  CommonEntry common;
  entry.skip(sizeof(uint32_t));
  const auto version = entry.fixed<uint8_t>();
  DwarfReader letters = entry;
  while (entry.fixed<uint8_t>() != 0) {
  }
  common.conventions.codeFactor = entry.unsignedLeb();
  common.conventions.dataFactor = entry.signedLeb();
  common.conventions.returnRegister = version == 1 ? entry.fixed<uint8_t>() : entry.unsignedLeb();
  common.augmented = letters.fixed<char>() == 'z';
  if (!common.augmented) return common;

  const uint64_t size = entry.unsignedLeb();
  DwarfReader data = entry;
  entry.skip(size);
  for (char letter = letters.fixed<char>(); letter != '\0'; letter = letters.fixed<char>()) {
    if (letter == 'R') common.addressEncoding = data.fixed<uint8_t>();
    if (letter == 'P') data.encoded(data.fixed<uint8_t>());
    if (letter == 'L') data.skip(1);
    if (letter == 'S') common.signalFrame = true;
  }
  return common;
}

}  // namespace

FrameLayout findFrameLayout(Range image, Address index, Address pc) {
  DwarfReader description = openEntry(image, findDescription(image, index, pc));
  const Address link = description.position();
  DwarfReader commonProgram = openEntry(image, link - description.fixed<uint32_t>());
  const CommonEntry common = readCommonEntry(commonProgram);
  const Address begin = description.encoded(common.addressEncoding);
  const size_t size = description.encoded(common.addressEncoding & 0x0f);
  if (common.augmented) description.skip(description.unsignedLeb());
  if (description.failed() || commonProgram.failed() || pc - begin >= size) return {};
  if (common.signalFrame) return {{UnwindRule::Base::Exotic}};
  FrameLayout layout = runFrameProgram(common.conventions, commonProgram, description, pc - begin);
  layout.start = begin;
  return layout;
}

}  // namespace mpatrol
