import type { CrashFinding } from '../records/finding';
import { PATTERN_POINTERS } from './describe-patterns';

const SIGNALS: Record<string, string> = {
  SIGABRT: 'native code aborted',
  SIGBUS: 'native code touched memory that has nothing behind it',
  SIGFPE: 'native code divided by zero or overflowed a division',
  SIGILL: 'native code ran an illegal instruction',
  SIGKILL: 'the worker was killed, perhaps because memory ran out',
  SIGSEGV: 'native code touched memory that it may not',
  SIGTRAP: 'native code hit a trap',
};

const FIRST_PAGE = 4096;

const SMASHED =
  'A write past a local array has reached a return address, so the stack above is cut short. Look at the arrays of ' +
  'the functions that it shows, and of those that they have called.';

function meaningOf({ cause, address, detail }: CrashFinding): string | undefined {
  if (detail === 'smashedStack') return 'native code has smashed its stack';
  if (detail) return `native code used ${PATTERN_POINTERS[detail].pointer}`;
  const isNearNull = address !== undefined && Number(`0x${address.replace(/^0x/, '')}`) < FIRST_PAGE;
  if (isNearNull && cause === 'SIGSEGV') return 'native code used a null pointer';
  return Object.hasOwn(SIGNALS, cause) ? SIGNALS[cause] : undefined;
}

export function describeCrash(finding: CrashFinding): string {
  const { cause, exitCode, address, stackOverflow } = finding;
  if (stackOverflow) return `${cause}, a native stack overflow`;
  if (cause === 'exit') return `exit(${exitCode ?? ''}) ended the process`;
  const meaning = meaningOf(finding);
  return `${cause}${address ? ` at address ${address}` : ''}${meaning ? `: ${meaning}` : ''}`;
}

export function adviseOnCrash({ cause, stackOverflow, detail }: CrashFinding): string[] {
  if (stackOverflow) return ['Look for recursion with no bound, or a large local array.'];
  if (detail) return [detail === 'smashedStack' ? SMASHED : PATTERN_POINTERS[detail].advice];
  return cause === 'SIGABRT' ? ['An assertion, an uncaught C++ exception or a panic prints its reason on stderr.'] : [];
}
