import type { TestFile } from '../options/types';
import type { WorkerProgram } from './launch';
import type { FileOutcome } from './protocol';

/** The messages that further runs have for one test. */
export interface FurtherFailures {
  placeId: string;
  failures: string[];
}

/** The half of a host that runs beside the supervisor. */
export interface Host<File extends TestFile, Result> {
  /** Of the test runner, for messages. */
  name: string;
  program: WorkerProgram;
  mostWorkers: number;
  /** How long a worker may take to run out of work. */
  graceMs: number;
  /** A worker whose JavaScript heap is larger after a file is replaced. */
  heapLimit: number;
  /** What a worker is sent before its first file of each project. */
  projectSetup(file: File): unknown;
  /** Gives a file's result the failures that further runs have found. Returns whether each of those tests now passes. */
  addFailures(file: File, result: Result, failing: FurtherFailures[]): boolean[];

  isInterrupted(): boolean;
  onInterrupt(listener: () => void): void;
  onFileStart(file: File): Promise<void>;
  onFileEnd(file: File, outcome: FileOutcome<Result>): Promise<void>;
  /** Gets what the worker's half gave as it stopped. */
  onWorkerStop(result: unknown): void;
  /** For a worker that has exited as it was asked to. It is `forced` where a test left something running. */
  onWorkerExit(exit: { forced: boolean; exitCode: number }): void;
}
