import type { FailureOutcome } from '../core/raw';
import { formatStack } from '../messages/format-stack';
import { count, indent } from '../messages/words';
import type { Stacks } from './stacks';

const ROWS = 8;

/** Says which allocation a failure sweep made fail. */
export function describeFailedAllocation(
  { site, size, allocator }: NonNullable<FailureOutcome['failed']>,
  stacks: Stacks,
  rootDir: string,
): string {
  const rows = formatStack(stacks.of({ site }), rootDir, ROWS);
  return [`The allocation that was failed: ${count(size, 'byte')} from ${allocator}`, ...indent(rows)].join('\n');
}
