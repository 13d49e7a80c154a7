#include "checks/guard_pages.h"

#include "checks/loans.h"
#include "checks/misuse.h"
#include "heap/notices.h"
#include "platform/system.h"

namespace mpatrol {

std::atomic<uint32_t> samplingRound{1};
std::atomic<int32_t> testSamplesLeft;
std::atomic<int32_t> bufferSamplesLeft;

namespace {

std::atomic<uint32_t> samplesInRound;

bool takeSampleOf(Site& site) {
  const uint32_t round = samplingRound;
  if (site.sampledIn.exchange(round) != round) site.samples = 0;
  const uint32_t taken = samplesInRound;
  const uint32_t wanted = taken < kSamplesBeforeThinning ? kSamplesPerSite : taken < kSamplesPerRound ? 1 : 0;
  if (site.samples++ >= wanted) {
    site.samples = kSamplesPerSite;
    return false;
  }
  samplesInRound++;
  return true;
}

bool isSampled(Site& site) {
  const bool earlyInTest = testSamplesLeft > 0 && testSamplesLeft-- > 0 && guardedSpanCount() < kGuardedForTestSamples;
  return takeSampleOf(site) || earlyInTest;
}

// A write may have crossed the bytes between the block and the guard page first.
Address firstWrongByte(const Span& span, const Block& block, Address fault) {
  if (fault < block.address || fault >= span.data.end + 64) return fault;
  const Style& style = styleOf(span, block);
  const Range damage = damageIn(guardsOf(span, block, style).rear, style.guardPattern);
  return damage.size() == 0 ? fault : damage.begin;
}

void reportFault(Thread& thread, Slot slot, bool freed, Address address, const SignalContext& context) {
  const bool write = faultWasWrite(context);
  Block& block = *slot.block;
  if (block.has(write ? kReported : kOpened)) return;
  Trace trace;
  traceInterrupted(thread, context, trace);
  const MisuseCode writeCode = freed ? MisuseCode::FRDCOR : MisuseCode::ALLOVF;
  const Address first = write && !freed ? firstWrongByte(*slot.span, block, address) : address;
  report(thread, {write ? writeCode : MisuseCode::ILLMEM,
                  write ? Access::Write : Access::Read,
                  nullptr,
                  slot,
                  freed,
                  {first, address + 1},
                  &trace});
  block.set(write ? kReported | kOpened : kOpened);
}

}  // namespace

void beginSamplingRound() {
  samplesInRound = 0;
  samplingRound++;
}

void renewSamples() {
  testSamplesLeft = kSamplesPerTest;
  placeStart = now();
  if (settings.guardPages != GuardPages::Off)
    bufferSamplesLeft = deepLevel ? kBufferSamplesIfDeep : kBufferSamplesPerTest;
}

bool lacksGuardPages() {
  const GuardPages mode = settings.guardPages;
  return (mode == GuardPages::Upper || mode == GuardPages::Lower) && guardedSpanCount() >= guardedSpanLimit();
}

GuardedEnd chooseGuardedEndSlowly(Site& site, size_t size) {
  const GuardPages mode = settings.guardPages;
  if (guardedSpanCount() >= guardedSpanLimit()) {
    raiseNotice(kMappingsExhausted);
    return GuardedEnd::None;
  }
  if (mode == GuardPages::Sample) return size >= kLargestSlot || isSampled(site) ? GuardedEnd::Upper : GuardedEnd::None;
  return mode == GuardPages::Upper ? GuardedEnd::Upper : GuardedEnd::Lower;
}

GuardedEnd choosePagesOfBuffer(const Thread& thread, size_t size) {
  // A large one has pages of its own anyway.
  if (!anyAddon || thread.loading != 0 || size >= kLargestSlot) return GuardedEnd::None;
  const size_t most = deepLevel ? guardedSpanLimit() / 2 : std::min(kGuardedForTestSamples, guardedSpanLimit() / 2);
  return bufferSamplesLeft-- > 0 && guardedSpanCount() < most ? GuardedEnd::Apart : GuardedEnd::None;
}

bool absorbFault(Thread& thread, Address address, const SignalContext& context) {
  const Slot slot = slotAt(address);
  // This thread may itself hold the block, as in realloc(). It then touches no page that the core has closed.
  if (!slot || slot.span->arena != Arena::Tracked || !slot.span->isClosedByCore(address)) return false;
  if (slot.span->range.contains(registersOf(context).pc)) return false;
  const State state = slot.block->claim();
  const bool ours = state == State::Freed || (state == State::Live && !slot.span->data.contains(address));
  bool opened = false;
  if (ours) {
    reportFault(thread, slot, state == State::Freed, address, context);
    // After a read the page stays closed to writes, which are findings of their own.
    const Address page = alignDown(address, pageSize());
    opened = protectPages({page, page + pageSize()}, faultWasWrite(context) ? Protection::ReadWrite : Protection::Read);
  }
  slot.block->publish(state);
  return opened;
}

void closeOpenedPages(Span& span, Block& block, bool freed) {
  if (block.has(kOpened) && freed) {
    protectPages(span.range, Protection::None);
  } else if (block.has(kOpened)) {
    protectPages({span.range.begin, span.data.begin}, Protection::None);
    protectPages({span.data.end, span.range.end}, Protection::None);
  }
  block.clear(kOpened | kReported);
}

}  // namespace mpatrol
