// What crosses between Jest's main process and a worker. All of it is JSON.
import type { SerializableError, TestResult } from '@jest/test-result';
import type { Config } from '@jest/types';
import type { Mark } from '../core/raw';
import type { GuardPages, Options } from '../options/types';
import type { Finding } from '../records/finding';
import type { FileRecord, Place, SuppressionUse } from '../records/run';

/** The worker's one argument. */
export interface WorkerSettings {
  guardPages: GuardPages;
  /** The entry of the user's `@jest/core`. */
  jestCore: string;
  /** What tests see in place of the worker's own variables; `null` is one that is not set. */
  env: Record<string, string | null>;
}

/** A place, and a name for it that holds in a second run of the file even if its titles change. */
export interface Spot {
  id: string;
  place: Place;
}

export interface Judgement {
  findings: Finding[];
  failures: string[];
}

export interface Crash extends Judgement {
  spot: Spot;
}

/** What earlier runs of a file have taught. */
export interface Rerun {
  /** These places do not run again. */
  crashes: Crash[];
  /** Nothing runs after the last of them. */
  giveUp: boolean;
  /** Runs finalizers as each place ends, to learn whose finalizer is at fault. */
  settleEach: boolean;
}

export interface Job {
  type: 'run';
  path: string;
  projectId: string;
  rerun: Rerun;
}

export type Request =
  | {
      type: 'configure';
      globalConfig: Config.GlobalConfig;
      context: { changedFiles?: string[]; sourcesRelatedToTestsInChangedFiles?: string[] };
      /** Tests that run in band see the arguments of Jest itself. */
      argv: string[] | undefined;
    }
  | { type: 'project'; config: Config.ProjectConfig; moduleMap: unknown; options: Options }
  | Job
  | { type: 'stop'; graceMs: number };

export type CheckedResult = TestResult & { mpatrol?: FileRecord };

export interface OpenHandle {
  type: string;
  stack: string;
}

/** A file that fails as a whole has no result, so its record goes with its error. */
export type CheckedError = SerializableError & { mpatrol?: FileRecord };

export type Outcome = { result: CheckedResult } | { error: CheckedError };

export interface FileReply {
  outcome: Outcome;
  /** Faults of files that have been reported already. */
  lateFailures: string[];
  /** Only a run that settles after each place can tell whose fault some misuse is. */
  hasStrayMisuse: boolean;
  /** The worker is of no use for another file. */
  isOutOfDescriptors: boolean;
  heapUsed: number;
}

export interface StopReply {
  lateFailures: string[];
  lateUses: SuppressionUse[];
  /** When each of the worker's files began, to tell whose blocks are misused as it exits. */
  files: { path: string; start: Mark }[];
  openHandles: OpenHandle[];
}

/** A test environment, or a module that it loads, may send messages of its own on the same channel. */
export interface Envelope {
  mpatrolReply: FileReply | StopReply;
}
