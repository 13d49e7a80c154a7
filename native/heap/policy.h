// All that the core does differently in a test's worker and in a plain program. One policy is chosen at start.
#pragma once

#include "heap/patterns.h"

namespace mpatrol {

// The values here are those of a plain program, whose rules are mpatrol's.
struct Policy {
  // Otherwise only the blocks that an addon asks for are owned, and nothing counts before one is loaded.
  bool ownsEveryBlock = true;
  // Misuse is kept for the worker, under the core's own codes, and ends nothing. Otherwise it goes to the log.
  bool reportsToWorker = false;
  // The core handles faults from the start, checks the heap at exit, and need not share its files' names.
  bool runsTheProcess = true;
  // The core keeps what a leak scan needs: where threads wait, and what unloaded libraries held.
  bool scansForLeaks = false;
  // For the descriptors that they open, and for the memory that the kernel fills.
  bool watchesSystemCalls = false;

  // A bad call does nothing. Otherwise it is done as far as is safe, so that one bug is one finding.
  bool refusesBadCalls = true;
  // Every freed block waits before its memory is used again. Otherwise only those that NOFREE holds do.
  bool quarantines = false;
  // Guard bytes have a pattern of their own even without OFLOWSIZE. Otherwise they pass for free memory.
  bool alwaysGuards = false;
  // Otherwise the clock divides the run into places, and only the worker advances it.
  bool ticksOnEachCall = true;
  // A request for 0 bytes gets one, and not a block that no access may touch.
  bool roundsZeroUp = true;
  // What a new owned block holds unless a pattern is asked for.
  Pattern allocPattern = repeatByte(0xFF);
  // How far a new block is filled unless a pattern is asked for: programs reserve more than they use.
  size_t fillLimit = 64 * kMiB;
};

constexpr Policy workerPolicy() {
  Policy worker;
  worker.ownsEveryBlock = false;
  worker.reportsToWorker = true;
  worker.runsTheProcess = false;
  worker.scansForLeaks = true;
  worker.watchesSystemCalls = true;
  worker.refusesBadCalls = false;
  worker.quarantines = true;
  worker.alwaysGuards = true;
  worker.ticksOnEachCall = false;
  worker.roundsZeroUp = false;
  worker.allocPattern = kUnwritten;
  worker.fillLimit = 256 * kKiB;
  return worker;
}

// It is written once, in the process's first allocation.
inline Policy policy;

}  // namespace mpatrol
