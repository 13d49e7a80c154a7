#include "checks/watch.h"

#include <iterator>
#include <utility>

#include "heap/notices.h"
#include "platform/lock.h"
#include "platform/system.h"
#include "platform/watched_calls.h"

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

// The kernel does not try again, so a page must never be closed while it has an opener, even for a moment. No handler
// can interrupt the holder, and a forked child takes the lock from a holder that it has not inherited.
class PageLock : NotCopied {
 public:
  PageLock() : mask_(blockSentSignals()) {
    const ProcessId self = currentProcessId();
    for (Backoff backoff; holder.exchange(self, std::memory_order_acquire) == self;) backoff.wait();
  }

  ~PageLock() {
    holder.store(0, std::memory_order_release);
    restoreSignals(mask_);
  }

 private:
  static inline std::atomic<ProcessId> holder;
  SignalMask mask_;
};

Range pageAt(Address address) { return {alignDown(address, pageSize()), alignDown(address, pageSize()) + pageSize()}; }

}  // namespace

Range watchedPageOf(const Span& span) {
  return span.paged && !span.closed && span.data.end != span.upperGuard() ? pageAt(span.data.end) : Range{};
}

void beginWatch(Span& span) {
  if (escapesWatchedCalls(span.data.end)) return openWatchedPage(span);
  protectPages(pageAt(span.data.end), Protection::None);
}

void openWatchedPage(Span& span) {
  const PageLock lock;
  span.openers++;
  protectPages(watchedPageOf(span), Protection::ReadWrite);
}

void closeWatchedPage(Span& span) {
  const PageLock lock;
  // The block may have been freed meanwhile, and its span given to another.
  if (span.openers != 0 && --span.openers == 0) protectPages(watchedPageOf(span), Protection::None);
}

bool followsTerminator(Span& span, Address address) {
  bool found = false;
  openWatchedPage(span);
  for (Address at = alignDown(address, 4); at < span.data.end && !found; at++) found = load<char>(at) == '\0';
  closeWatchedPage(span);
  return found;
}

bool stepOver(Span& span, Address address, SignalContext& context, uint32_t mostSteps) {
  const Range page = pageAt(address);
  {
    const PageLock lock;
    if (page.begin == watchedPageOf(span).begin) span.openers++;
    if (!protectPages(page, Protection::ReadWrite)) return false;
  }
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
