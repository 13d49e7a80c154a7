/** The kinds of misuse that a finding can carry. */
export const MISUSE_CODES = [
  'ALLOVF',
  'FRDCOR',
  'FRDOPN',
  'HSCOPE',
  'ILLMEM',
  'INCOMP',
  'MISMAT',
  'NOTALL',
  'PRVFRD',
  'RNGOVF',
  'RNGOVL',
  'STROVF',
  'THREAD',
  'UNINIT',
] as const;

export type MisuseCode = (typeof MISUSE_CODES)[number];

/** A `call` is wrong whatever memory it touches. */
export type Access = 'read' | 'write' | 'release' | 'call';

/** A pointer that is made of the pattern of new blocks, of freed ones or of guard bytes. */
export type PatternPointer = 'unwrittenPointer' | 'freedPointer' | 'guardPointer';

/** Tells apart the faults that share a code. The core sends all but the last two. */
export type DetailName =
  | 'deleteSize'
  | 'deleteAlignment'
  | 'stackFrame'
  | 'stackObject'
  | 'knownObject'
  | 'fortifiedOffer'
  | 'stringOverlap'
  | 'formatOverlap'
  | 'poolThread'
  | 'addonThread'
  | 'otherJavaScriptThread'
  | 'endedEnvironment'
  | 'valueAfterScope'
  | 'argumentAfterCall'
  | 'scopeOutOfOrder'
  | 'scopeNotOpen'
  | 'scopeLeftOpen'
  | 'handleAfterRelease'
  | 'handleReleasedAgain'
  | 'workStillQueued'
  | 'externalTooLong'
  | 'partlyWritten'
  | PatternPointer
  | 'passesWithOtherFill'
  | 'failsWithOtherFill';

/** What the thread that crashed was doing, unless it was the main one in a plain call. */
export type CrashMoment =
  'loading' | 'finalizer' | 'nodeThread' | 'addonThread' | 'threadEnd' | 'workerThread' | 'workerEnd' | 'processEnd';

interface Coded {
  code: MisuseCode;
  access: Access;
}

/** The code that the same bug gets once a compiler has inlined the `mem*` or `str*` call. */
export function familyOf({ code, access }: Coded): MisuseCode {
  if (code === 'RNGOVF' || code === 'STROVF') return access === 'read' ? 'ILLMEM' : 'ALLOVF';
  if (code === 'FRDOPN') return access === 'read' ? 'ILLMEM' : 'FRDCOR';
  return code;
}

export function hasCode(misuse: Coded, code: MisuseCode): boolean {
  return misuse.code === code || familyOf(misuse) === code;
}

/** Shown, but never the reason that a test fails. */
export function isWarning({
  code,
  borrowed,
  detail,
}: Coded & { borrowed?: { lingers: boolean }; detail?: { what: DetailName } }): boolean {
  return code === 'RNGOVL' || detail?.what === 'partlyWritten' || borrowed?.lingers === true;
}
