#include "checks/watch.h"

#include <iterator>
#include <utility>

#include "heap/notices.h"
#include "platform/system.h"

namespace mpatrol {
namespace {

struct OpenedPage {
  Span* span;
  Address page;
};

// One instruction may copy from the end of one block to the end of another, and cross a page in each.
__thread OpenedPage opened[4] __attribute__((tls_model("initial-exec")));
__thread size_t openedCount __attribute__((tls_model("initial-exec")));
std::atomic<bool> hasStepped;

Range pageAt(Address address) { return {alignDown(address, pageSize()), alignDown(address, pageSize()) + pageSize()}; }

}  // namespace

Range watchedPageOf(const Span& span) {
  return span.paged && !span.closed && span.data.end != span.upperGuard() ? pageAt(span.data.end) : Range{};
}

void beginWatch(Span& span) { protectPages(pageAt(span.data.end), Protection::None); }

void openWatchedPage(Span& span) {
  span.openers++;
  protectPages(watchedPageOf(span), Protection::ReadWrite);
}

void closeWatchedPage(Span& span) {
  // The block may have been freed meanwhile, and its span given to another.
  uint32_t openers = span.openers;
  while (openers != 0 && !span.openers.compare_exchange_weak(openers, openers - 1)) {
  }
  if (openers != 1) return;
  protectPages(watchedPageOf(span), Protection::None);
  if (span.openers != 0) protectPages(watchedPageOf(span), Protection::ReadWrite);
}

bool stepOver(Span& span, Address address, SignalContext& context, uint32_t mostSteps) {
  const Range page = pageAt(address);
  if (page.begin == watchedPageOf(span).begin) span.openers++;
  if (!protectPages(page, Protection::ReadWrite)) return false;
  if (!kCanStep || span.steps++ >= mostSteps || openedCount == std::size(opened)) {
    raiseNotice(kWatchExhausted);
    return true;
  }
  hasStepped = true;
  opened[openedCount++] = {&span, page.begin};
  beginStep(context);
  return true;
}

bool finishStep(SignalContext& context) {
  if (!hasStepped) return false;
  endStep(context);
  while (openedCount != 0) {
    const auto [span, page] = opened[--openedCount];
    if (page == watchedPageOf(*span).begin) {
      closeWatchedPage(*span);
    } else if (span->isClosedByCore(page)) {
      protectPages(pageAt(page), Protection::None);
    }
  }
  return true;
}

}  // namespace mpatrol
