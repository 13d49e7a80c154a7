#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

namespace mpatrol {

enum class GuardPages : uint8_t { Off, Sample, Upper, Lower };

// Guards and fill patterns are set apart from these, through `adoptStyle`.
struct Settings {
  // Under a host such as Jest, only the blocks of addons are owned. Without one, all are.
  bool hosted = false;
  std::atomic<GuardPages> guardPages{GuardPages::Off};
  std::atomic<size_t> alignment{16};  // of an owned block that asks for none
  std::atomic<bool> quarantine{true};
};

extern Settings settings;

}  // namespace mpatrol
