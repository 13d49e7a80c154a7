import type { Test } from '@jest/test-result';
import type { Options } from '../options/types';

/** A test file with the options of its project. */
export interface Task {
  test: Test;
  options: Options;
}
