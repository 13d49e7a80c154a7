import path from 'node:path';
import type { RawFrame } from '../core/raw';
import { namePlace } from '../ledger/visit';
import { formatStack } from '../messages/format-stack';
import { indent, oneLine } from '../messages/words';
import type { Place } from '../records/run';
import { symbolize } from '../symbols/symbolize';
import type { Task } from './task';

const ROWS = 20;

/** Jest lets a synchronous test run on past its timeout, and so do we. This says where it is. */
export function describeOverdue({ test }: Task, place: Place, stack: RawFrame[]): string {
  const { rootDir } = test.context.config;
  const [frames = []] = symbolize([stack]);
  const subject = oneLine(`${namePlace(place)} in ${path.relative(rootDir, test.path)}`);
  return [
    '',
    `jest-mpatrol: ${subject} is well past its timeout, and still in native code:`,
    ...indent(formatStack({ frames }, rootDir, ROWS)),
    'Jest cannot interrupt it, so the run waits for it to return.',
    '',
    '',
  ].join('\n');
}
