// The JavaScript half of native/node/loans/review.h. The core decides what is worth a collection, and this makes it.
import { setImmediate } from './clock';
import { collectNow, collectYoung } from './collector';
import type { ThreadCore } from './this-thread';

/** Runs a collection, at once. A test runner may stop the test's clock for it. */
export type RunCollection = (collect: () => void) => void;

export function reviewLoans(thread: ThreadCore, run: RunCollection): void {
  let awaitingFinalizers = 0;
  let isNextTurnBooked = false;

  const end = (): void => {
    if (awaitingFinalizers > 0 || !thread.endReview() || isNextTurnBooked) return;
    isNextTurnBooked = true;
    setImmediate(() => {
      isNextTurnBooked = false;
      review();
    }).unref();
  };

  const review = (): void => {
    if (thread.needsYoungCollection()) run(collectYoung);
    if (thread.needsFullCollection()) run(collectNow);
    if (!thread.needsFinalizers()) return end();
    awaitingFinalizers++;
    setImmediate(setImmediate, () => {
      awaitingFinalizers--;
      end();
    });
  };

  thread.onLoans(review);
}
