// What crosses between the supervisor and a worker. All of it is JSON, and each `setup` and `result` is the host's own.
import type { Mark } from '../core/raw';
import type { GuardPages, TestFile } from '../options/types';
import type { FileRecord, SuppressionUse } from '../records/run';
import type { Damage, PlaceToGuard, Seen, Write } from '../session/guarded-plan';
import type { Repeated, RunPlan, TestToRepeat } from '../session/places';

/** The worker's one argument. */
export interface WorkerSettings {
  guardPages: GuardPages;
  /** The entry of the user's test runner. */
  runner: string;
  /** What tests see in place of the worker's own variables; `null` is one that is not set. */
  env: Record<string, string | null>;
  /** Where a project has the option `children`: the path of the core, and a folder for their verdicts. */
  children?: { core: string; folder: string };
}

export type Request =
  | { type: 'project'; setup: unknown }
  | { type: 'run'; file: TestFile; plan: RunPlan }
  | { type: 'stop'; graceMs: number };

/** The answer to `mpatrolDamage`, for which the file that is running waits. */
export interface Writes {
  type: 'writes';
  writes: (Write | null)[];
}

/** The host's result, with whether every test of the file ran. A file that fails as a whole has an error instead. */
export type Ending<Result> =
  { result: Result; ranWhole: boolean } | { error: { message: string; stack: string | null | undefined } };

/** A file that could not be checked has no record. */
export type FileOutcome<Result> = Ending<Result> & {
  record?: FileRecord;
  toRepeat?: TestToRepeat[];
  toGuard?: PlaceToGuard[];
};

export interface FileReply<Result> {
  outcome: FileOutcome<Result>;
  runFailures: string[];
  /** Only a run that settles after each place can tell whose fault some misuse is. */
  hasUnplacedMisuse: boolean;
  /** The worker is of no use for another file. */
  isOutOfDescriptors: boolean;
  heapUsed: number;
}

export interface StopReply {
  result: unknown;
  /** What the last check of the heap found, and what the suppressions matched there. */
  failures: string[];
  uses: SuppressionUse[];
  /** When each of the worker's files began, to tell whose blocks are misused as it exits. */
  starts: { path: string; start: Mark }[];
}

/** A test environment, or a module that it loads, may send messages of its own on the same channel. */
export interface Envelope {
  mpatrolReply?: FileReply<unknown> | StopReply;
  /** These come while the file still runs. */
  mpatrolRepeated?: Repeated;
  mpatrolSeen?: Seen;
  mpatrolDamage?: Damage[];
}
