#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

namespace mpatrol {

enum class GuardPages : uint8_t { Off, Sample, Upper, Lower };

// What becomes of a mem* or str* call that crosses a block's edge, once it has been reported.
enum class Overruns : uint8_t {
  Clip,    // it is done as far as its blocks reach
  Refuse,  // a mem* call does nothing, and a str* call is done in full
  Allow,   // it is done in full
};

// Guards and fill patterns are set apart from these, through `adoptStyle`.
struct Settings {
  // Under a host such as Jest, only the blocks of addons are owned. Without one, all are.
  bool hosted = false;
  std::atomic<GuardPages> guardPages{GuardPages::Off};
  std::atomic<size_t> alignment{16};  // of an owned block that asks for none
  std::atomic<Overruns> overruns{Overruns::Clip};
};

extern Settings settings;

}  // namespace mpatrol
