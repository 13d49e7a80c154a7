import { inspect, types } from 'node:util';
import { MISUSE_CODES, type MisuseCode } from '../records/codes';
import { MEASURES } from '../verdicts/budget';
import type { AllocationLimits, CheckOptions, LeakTotals, NoLeaksOptions, Subject, SweepOptions } from './types';

type Rule = [accepts: (value: unknown) => boolean, wanted: string];

const isWhole = (value: unknown, least: number): boolean => Number.isSafeInteger(value) && (value as number) >= least;

const AMOUNT: Rule = [(value) => isWhole(value, 0), 'a whole number, 0 or more'];
const POSITIVE: Rule = [(value) => isWhole(value, 1), 'a whole number, 1 or more'];
const FLAG: Rule = [(value) => typeof value === 'boolean', 'true or false'];
const POSITIVE_OR_FLAG: Rule = [(value) => POSITIVE[0](value) || FLAG[0](value), `${POSITIVE[1]}, or true`];

export function refuse(call: string, wanted: string, got: unknown): never {
  const shown = inspect(got, { depth: 0, maxArrayLength: 5, maxStringLength: 60, breakLength: Infinity });
  throw new TypeError(`${call}: ${wanted}, but got ${shown}.`);
}

function isPlainObject(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}

function readOptions<T>(call: string, options: unknown, rules: Record<keyof T, Rule>): T {
  if (options === undefined) return {} as T;
  if (!isPlainObject(options)) refuse(call, 'the options must be an object', options);
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(rules, name)) refuse(call, `the options are ${Object.keys(rules).join(', ')}`, name);
    const [accepts, wanted] = rules[name as keyof T];
    if (value !== undefined && !accepts(value)) refuse(call, `${name} must be ${wanted}`, value);
  }
  return options as T;
}

export function readSubject(call: string, fn: unknown): Subject {
  if (types.isPromise(fn)) refuse(call, 'it needs the function itself, to call it: write () => work(), not work()', fn);
  if (typeof fn !== 'function') refuse(call, 'it needs a function to call', fn);
  if (types.isGeneratorFunction(fn)) refuse(call, 'it needs a function that does its work when called', fn);
  return fn as Subject;
}

export function readNoLeaks(first: unknown, second: unknown): { fn?: Subject } & NoLeaksOptions {
  const call = 'expectNoLeaks';
  if (first === undefined || (isPlainObject(first) && second === undefined)) {
    return readOptions<Pick<NoLeaksOptions, 'strict'>>(`${call} without a function`, first ?? second, { strict: FLAG });
  }
  const rules = { strict: FLAG, runs: POSITIVE, warmup: AMOUNT };
  return { fn: readSubject(call, first), ...readOptions<NoLeaksOptions>(call, second, rules) };
}

export function readLeakTotals(totals: unknown): LeakTotals {
  return readOptions<LeakTotals>('toLeak', totals, { bytes: AMOUNT, blocks: AMOUNT, warmup: AMOUNT });
}

export function readCorruption(first: unknown, second: unknown): { code?: MisuseCode } & CheckOptions {
  const call = 'toCorruptHeap';
  const [code, options] = isPlainObject(first) && second === undefined ? [undefined, first] : [first, second];
  const known = MISUSE_CODES.find((candidate) => candidate === code);
  if (code !== known) refuse(call, `the code must be one of ${MISUSE_CODES.join(', ')}`, code);
  return { code: known, ...readOptions<CheckOptions>(call, options, { warmup: AMOUNT }) };
}

export function readLimits(given: unknown): AllocationLimits {
  const call = 'toAllocateAtMost';
  const rules = { bytes: AMOUNT, blocks: AMOUNT, peakBytes: AMOUNT, warmup: AMOUNT };
  const limits = readOptions<AllocationLimits>(call, given, rules);
  if (MEASURES.every((name) => limits[name] === undefined))
    refuse(call, `it needs a limit on ${MEASURES.join(' or ')}`, given);
  return limits;
}

export function readSweep(options: unknown): SweepOptions {
  const rules = { max: POSITIVE, perSite: POSITIVE_OR_FLAG, only: POSITIVE, throwingNew: FLAG, warmup: AMOUNT };
  return readOptions<SweepOptions>('toSurviveAllocationFailure', options, rules);
}

export function readReason(reason: unknown): void {
  if (typeof reason === 'string' && reason.trim() !== '') return;
  refuse('allowLeaks', 'it needs a reason, in words, for whoever reads the test', reason);
}
