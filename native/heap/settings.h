// What options may change while the program runs. Guards and fill patterns are set apart, through `adoptStyle`.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

namespace mpatrol {

// `Watch` needs `kCanStep`. `Chosen` leaves it to checks/chosen_guards.h.
enum class GuardPages : uint8_t { Off, Sample, Upper, Lower, Watch, Chosen };

struct Settings {
  std::atomic<GuardPages> guardPages{GuardPages::Off};
  std::atomic<bool> allowsOverruns{false};  // a call that crosses a block's edge is reported, and done in full
  std::atomic<bool> leavesHeadroom{true};   // a large block that grows gets room to spare, in place of a guard page
  std::atomic<size_t> alignment{16};        // of an owned block that asks for none
  std::atomic<size_t> heldBlocks{0};        // this many of the C library's latest freed blocks are held out of use
  std::atomic<const char*> reportFolder{};  // for the files of the C library, in place of LOGDIR and its kin
};

inline Settings settings;

}  // namespace mpatrol
