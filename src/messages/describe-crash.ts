import { basename } from 'node:path';
import type { CrashMoment, PatternPointer } from '../records/codes';
import type { CrashDetail, CrashFinding } from '../records/finding';
import { PATTERN_POINTERS } from './describe-patterns';
import { packageOf } from './frames';

const SIGNALS: Record<string, string> = {
  SIGABRT: 'native code aborted',
  SIGBUS: 'native code touched memory that has nothing behind it',
  SIGFPE: 'native code divided by zero or overflowed a division',
  SIGILL: 'native code ran an illegal instruction',
  SIGKILL: 'the worker was killed, perhaps because memory ran out',
  SIGSEGV: 'native code touched memory that it may not',
  SIGTRAP: 'native code hit a trap',
};

const MOMENTS: Record<CrashMoment, string> = {
  loading: 'as a module loaded',
  finalizer: 'in a finalizer',
  nodeThread: "on a thread of Node's pool",
  addonThread: 'on a thread that native code started',
  threadEnd: 'as a thread ended',
  workerThread: 'on a worker thread',
  workerEnd: 'as a worker thread ended',
  processEnd: 'as the process ended',
};

const FIRST_PAGE = 4096;

const SMASHED =
  'A write past a local array has reached a return address, so the stack above is cut short. Look at the arrays of ' +
  'the functions that it shows, and of those that they have called.';

const UNLOADED =
  'Node unloads an addon when the last worker thread that uses it ends, and a destructor, a callback or a thread of the ' +
  "addon's was still to run. Load the addon on the main thread too, or link it with -Wl,-z,nodelete.";

const OUT_OF_HEAP =
  'This is no crash of native code. Look for JavaScript objects that pile up, or references to them that an addon ' +
  'keeps. If the test needs more, put NODE_OPTIONS=--max-old-space-size=8192 before the test command, with a size in MiB that fits.';

const DETAILS: Record<CrashDetail, { meaning: string; advice: string }> = {
  smashedStack: { meaning: 'native code has smashed its stack', advice: SMASHED },
  unloadedCode: { meaning: 'code was called after it had been unloaded', advice: UNLOADED },
  javaScriptHeap: { meaning: 'V8 ended the process', advice: OUT_OF_HEAP },
  unwrittenPointer: usedPattern('unwrittenPointer'),
  freedPointer: usedPattern('freedPointer'),
  guardPointer: usedPattern('guardPointer'),
};

function usedPattern(name: PatternPointer): { meaning: string; advice: string } {
  const { pointer, advice } = PATTERN_POINTERS[name];
  return { meaning: `native code used ${pointer}`, advice };
}

function meaningOf({ cause, address, detail }: CrashFinding): string | undefined {
  if (detail) return DETAILS[detail].meaning;
  const isNearNull = address !== undefined && Number(`0x${address.replace(/^0x/, '')}`) < FIRST_PAGE;
  if (isNearNull && cause === 'SIGSEGV') return 'native code used a null pointer';
  return Object.hasOwn(SIGNALS, cause) ? SIGNALS[cause] : undefined;
}

function describeEnd(finding: CrashFinding): string {
  const { cause, exitCode, address, stackOverflow } = finding;
  if (stackOverflow) return `${cause}, a native stack overflow`;
  if (cause === 'exit') return `exit(${exitCode ?? ''}) ended the process`;
  const meaning = meaningOf(finding);
  return `${cause}${address ? ` at address ${address}` : ''}${meaning ? `: ${meaning}` : ''}`;
}

export function describeCrash(finding: CrashFinding): string {
  const { module, moment, detail } = finding;
  if (detail === 'javaScriptHeap') return DETAILS[detail].meaning;
  const installed = module && packageOf(module);
  const addon = module && `in ${basename(module)}${installed ? ` (${installed})` : ''}`;
  return [describeEnd(finding), addon, moment && MOMENTS[moment]].filter(Boolean).join(', ');
}

export function adviseOnCrash({ cause, stackOverflow, detail }: CrashFinding): string[] {
  if (stackOverflow) return ['Look for recursion with no bound, or a large local array.'];
  if (detail) return [DETAILS[detail].advice];
  return cause === 'SIGABRT' ? ['An assertion, an uncaught C++ exception or a panic prints its reason on stderr.'] : [];
}
