// What we use of Mocha 7 to 12.
import type { EventEmitter } from 'node:events';

export interface Runnable {
  title: string;
  parent: Suite;
  file?: string;
  fn?: unknown;
  pending: boolean;
  timer?: { _destroyed?: boolean };
  clearTimeout(): void;
  timeout(): number;
  timeout(milliseconds: number): unknown;
  run(done: (error?: unknown) => void): void;
}

export interface Test extends Runnable {
  currentRetry(): number;
  retriedTest?(): Test | undefined;
}

export interface Suite extends EventEmitter {
  title: string;
  file?: string;
  root: boolean;
  tests: Test[];
  suites: Suite[];
  getHooks(name: 'beforeAll' | 'afterAll' | 'beforeEach' | 'afterEach'): Runnable[];
  afterEach(title: string, hook: () => unknown): unknown;
  afterAll(title: string, hook: () => unknown): unknown;
  bail(bails: boolean): unknown;
}

export interface Runner extends EventEmitter {
  suite: Suite;
  currentRunnable?: Runnable;
  run(...args: unknown[]): unknown;
}

export interface Mocha {
  suite: Suite;
  files: string[];
  options: { isWorker?: boolean; parallel?: boolean; dryRun?: boolean };
  reporter(reporter: unknown): unknown;
  run(...args: unknown[]): unknown;
  loadFiles(...args: unknown[]): unknown;
  loadFilesAsync(...args: unknown[]): Promise<unknown>;
}

export interface MochaExports {
  prototype: Mocha;
  Runner?: { prototype: Runner };
}
