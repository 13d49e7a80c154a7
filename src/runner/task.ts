import type { Test } from '@jest/test-result';
import type { Options } from '../options/types';
import type { SuppressionUse } from '../records/run';

/** A test file with the options of its project. */
export interface Task {
  test: Test;
  options: Options;
  /** What the suppressions matched as a worker crashed or exited, which the file's own record cannot hold yet. */
  lateUses: SuppressionUse[];
}
