import type { Place } from '../records/run';
import { Books } from './books';
import { closeBooks } from './close-books';
import type { FileVerdict, LedgerSetup, PlaceOutcome } from './types';
import { createVisit } from './visit';
import { historyOf } from './worker-history';

/** Keeps the account of one test file: which place made which block, and what each is guilty of. */
export interface Ledger {
  /** Whatever happens until `leave` is this place's. A place may be entered again, as by a retry. */
  enter(place: Place): void;
  /** Waits for checks that were not awaited, then checks the heap. */
  leave(outcome: PlaceOutcome): Promise<void>;
  /** Until the returned function is called, blames a place that has ended but whose code runs on. It cannot leak. */
  revisit(place: Place): () => void;
  /** Settles and scans once, while the file's environment still lives, and judges every place. */
  finish(): Promise<FileVerdict>;
  /** What the JavaScript API works on. */
  readonly books: Books;
}

export function createLedger(setup: LedgerSetup): Ledger {
  const { core, testPath } = setup;
  const { files } = historyOf(core);
  const books = new Books(setup);
  // Whatever has happened since the last file ended is not this one's.
  if (files.length > 0) books.collect('routine', true);
  core.beginFile(setup.options.reportDir);
  files.push({ path: testPath, start: books.start });

  function enter(place: Place): void {
    if (books.stay) throw new Error('A place was entered before the last one was left.');
    const visit = createVisit(place, core.snapshot());
    books.visits.push(visit);
    books.spans.push({ start: visit.start, visit, judged: true });
    core.renewBudgets();
    books.stay = { visit, meter: core.openMeter() };
  }

  async function leave(outcome: PlaceOutcome): Promise<void> {
    const { stay } = books;
    if (!stay) return;
    stay.visit.outcome = outcome;
    if (stay.finishChecks) await stay.finishChecks();
    stay.visit.usage = stay.meter.close();
    books.collect('routine');
    books.stay = undefined;
  }

  function revisit(place: Place): () => void {
    const visit = books.visits.findLast((each) => each.place === place);
    const interrupted = books.spans.at(-1);
    if (!visit || !interrupted) throw new Error('A place was revisited that had not been entered.');
    books.collect('routine');
    books.beginSpan(visit, false);
    return () => {
      books.collect('routine');
      books.beginSpan(interrupted.visit, interrupted.judged);
    };
  }

  return { books, enter, leave, revisit, finish: () => closeBooks(books) };
}
