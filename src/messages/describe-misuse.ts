import type { DetailName, MisuseCode } from '../records/codes';
import type { MisuseFinding } from '../records/finding';
import { LIBC_WORDINGS } from './describe-libc';
import { NAPI_WORDINGS } from './describe-napi';
import { PATTERN_WORDINGS } from './describe-patterns';
import {
  atOffset,
  inBlock,
  LARGEST_LENGTH,
  releaseOf,
  theAccess,
  theBlock,
  theCall,
  type Wording,
} from './misuse-words';
import { count } from './words';

const WORDINGS: Record<DetailName, Wording> = { ...LIBC_WORDINGS, ...NAPI_WORDINGS, ...PATTERN_WORDINGS };

export function wordingOf({ detail }: MisuseFinding): Wording | undefined {
  return detail && WORDINGS[detail.what];
}

function theRelease({ operation }: MisuseFinding): string {
  return operation ?? 'release';
}

function outside(finding: MisuseFinding): string {
  const edge = (finding.offset ?? 0) < 0 ? 'before the start' : 'past the end';
  return `${theAccess(finding)} ${edge} of ${theBlock(finding)}${atOffset(finding)}`;
}

/** The offset and the length are those of the whole call, of which only a part lies outside. */
function crossing(finding: MisuseFinding): string {
  const { block, offset = 0, length } = finding;
  const start = `, starting at offset ${offset}`;
  if (offset < 0)
    return `${theAccess(finding)} and begins before the start of ${theBlock(finding)}${atOffset(finding)}`;
  if (length !== undefined && length > LARGEST_LENGTH) {
    return `${theAccess({ ...finding, length: undefined })} with a negative or absurd length in ${theBlock(finding)}${start}`;
  }
  // A string has no length of its own once it has run off its block.
  const isMeasured = block && length !== undefined && !(finding.code === 'STROVF' && finding.access === 'read');
  if (!isMeasured)
    return `${theAccess({ ...finding, length: undefined })} past the end of ${theBlock(finding)}${start}`;
  const excess = count(Math.min(length, offset + length - block.size), 'byte');
  return `${theAccess(finding)} and runs ${excess} past the end of ${theBlock(finding)}${start}`;
}

function freedAgain(finding: MisuseFinding): string {
  const block = finding.block && { ...finding.block, freed: false };
  return `double free: ${theRelease(finding)} of ${theBlock({ ...finding, block })}, which was already freed`;
}

function afterFree(finding: MisuseFinding): string {
  if (finding.borrowed?.lingers) return `pending work kept the address of ${theBlock(finding)}`;
  const preposition = finding.access === 'read' ? (finding.operation ? 'from' : 'in') : 'to';
  return `use after free: ${theAccess(finding)} ${preposition} ${theBlock(finding)}${atOffset(finding)}`;
}

function illegal(finding: MisuseFinding): string {
  if (!finding.block) return `${theAccess(finding)} at an address that belongs to no block`;
  return finding.block.freed ? afterFree(finding) : outside(finding);
}

const SENTENCES: Record<MisuseCode, (finding: MisuseFinding) => string> = {
  ALLOVF: outside,
  FRDCOR: afterFree,
  FRDOPN: afterFree,
  HSCOPE: (finding) => `${theCall(finding)} breaks the rules of handle scopes`,
  ILLMEM: illegal,
  INCOMP: (finding) =>
    `${theRelease(finding)} of ${theBlock(finding)}` +
    (finding.block ? `, which must be released with ${releaseOf(finding.block.allocator)}` : ' of another family'),
  MISMAT: (finding) => `${theRelease(finding)} of a pointer into ${theBlock(finding)}${atOffset(finding)}`,
  NOTALL: (finding) => `${theRelease(finding)} of a pointer that was never allocated`,
  PRVFRD: freedAgain,
  RNGOVF: crossing,
  RNGOVL: (finding) =>
    `${theCall(finding)} copies ${finding.length === undefined ? '' : `${count(finding.length, 'byte')} `}` +
    `between ranges that overlap${inBlock(finding)}; use memmove`,
  STROVF: crossing,
  THREAD: (finding) => `${theCall(finding)} on a thread that does not own its environment`,
  UNINIT: (finding) => `${theAccess(finding)} that were never written, from ${theBlock(finding)}${atOffset(finding)}`,
};

/** A guard page stops a load or a store at one byte, and does not tell how wide it was. */
export function knownLength({ operation, accessStack, length }: MisuseFinding): number | undefined {
  const isTrapped = !operation && Boolean(accessStack?.frames.length);
  return isTrapped ? undefined : length;
}

/** One plain sentence: what was done, to which block, and where in it. */
export function describeMisuse(finding: MisuseFinding): string {
  return (
    (wordingOf(finding)?.describe ?? SENTENCES[finding.code])({ ...finding, length: knownLength(finding) }) +
    (finding.count > 1 ? ` (${finding.count} times)` : '')
  );
}
