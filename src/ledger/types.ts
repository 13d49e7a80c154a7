import type { Core } from '../core/core';
import type { Options } from '../options/types';
import type { CalledFrom } from '../records/finding';
import type { FileRecord, Place } from '../records/run';

/** What a ledger needs from the worker. */
export interface LedgerSetup {
  core: Core;
  options: Options;
  rootDir: string;
  testPath: string;
  project?: string;
  /** Applies the source map of a file that Jest transformed. */
  mapPosition(position: CalledFrom): CalledFrom;
  /** Runs our own slow work with the running test's timeout stopped. */
  offTheClock<T>(work: () => Promise<T>): Promise<T>;
  /** Writes down a sentence for the crash finding, should the process die; `undefined` takes it back. */
  noteForCrash(note: string | undefined): void;
}

export interface PlaceOutcome {
  /** It failed by itself, so it gets no leak verdict. */
  failed: boolean;
  /** An `allowLeaks` of its test, of a `describe` around it or of its file covers it. */
  leaksAllowed: boolean;
  /** It is a `test.failing`, whose findings are its purpose: no baseline excuses them. */
  expectsFailure?: boolean;
}

/** The verdict on one place. */
export interface PlaceVerdict {
  place: Place;
  /** The whole diagnosis of each failure; empty when the place is clean. */
  failures: string[];
}

export interface FileVerdict {
  record: FileRecord;
  /** One for each place, in the order of `record.tests`. */
  verdicts: PlaceVerdict[];
  /** Faults of files that this worker has already reported. Each names its file, and fails the run. */
  lateFailures: string[];
  /** A finalizer's misuse has no block to tell whose it is, so it fell on whichever place was running. */
  hasStrayMisuse: boolean;
}
