// The sentences on `delete`, on writes that leave an object outside the heap, and on strings that overlap.
import type { MisuseFinding } from '../records/finding';
import { binaryLocation } from './frames';
import { shortFrameName } from './shorten-name';
import { inBlock, LARGEST_LENGTH, theAccess, theBlock, theCall, type Wordings } from './misuse-words';
import { count } from './words';

const CHECK_LENGTH =
  'Compare the length with the size of the target before the call, or take the memory from the heap.';

const UV_HANDLE_SIZE = 96;

function numbersOf({ detail }: MisuseFinding): { given: number; limit: number } {
  return { given: detail?.given ?? 0, limit: detail?.limit ?? 0 };
}

function theWrite(finding: MisuseFinding): string {
  return (finding.length ?? 0) > LARGEST_LENGTH
    ? `${theCall(finding)} writes with a negative or absurd length`
    : theAccess(finding);
}

/** `given` is an offset in the call's stack. Of the functions there, all but the last were inlined, and have no frame. */
function frameOwner(finding: MisuseFinding): string | undefined {
  const frame = finding.accessStack?.frames.findLast(({ offset }) => offset === finding.detail?.given);
  return frame && (shortFrameName(frame) ?? `the function at ${binaryLocation(frame)}`);
}

function anAlignment(alignment: number): string {
  return alignment === 0 ? 'no alignment' : `an alignment of ${alignment}`;
}

function adviseOnSize(finding: MisuseFinding): string[] {
  const { given, limit } = numbersOf(finding);
  if (finding.operation?.endsWith('[]'))
    return ['Delete an array through a pointer to the very type that it was made with. A base class will not do.'];
  if (finding.accessStack?.frames.some((frame) => frame.function?.startsWith('uv_')) && given === UV_HANDLE_SIZE)
    return ['In the callback of uv_close, cast the uv_handle_t to the type that it was made with before deleting it.'];
  if (given > limit)
    return ['Delete it as the type that it was made with, and give an allocator the count that it got.'];
  return [
    'If it is deleted through a base class, give that class a virtual destructor. Otherwise delete it as the type that ' +
      'it was made with. A class that is allocated with extra bytes behind it needs an operator delete(void*) of its own.',
  ];
}

export const LIBC_WORDINGS = {
  deleteSize: {
    describe: (finding) =>
      `${theCall(finding)} of ${theBlock(finding)}, as if it had ${count(numbersOf(finding).given, 'byte')}`,
    advise: adviseOnSize,
  },
  deleteAlignment: {
    describe: (finding) => {
      const { given, limit } = numbersOf(finding);
      return `${theCall(finding)} with ${anAlignment(given)}, of ${theBlock(finding)} with ${anAlignment(limit)}`;
    },
    advise: () => [
      'Give delete the same std::align_val_t as new. After new (std::align_val_t(n)) T, call the destructor and then ' +
        'operator delete, or declare the type alignas(n).',
    ],
  },
  stackFrame: {
    describe: (finding) =>
      `${theWrite(finding)} and runs over the stack frame of ${frameOwner(finding) ?? 'a caller'}, ` +
      `which has room for at most ${count(numbersOf(finding).limit, 'byte')} there`,
    advise: () => [`A local array is too small for it, so the call was stopped. ${CHECK_LENGTH}`],
  },
  stackObject: {
    describe: (finding) => {
      const owner = frameOwner(finding);
      return (
        `${theWrite(finding)} where a local variable has room for ${count(numbersOf(finding).limit, 'byte')}, ` +
        (owner ? `in the stack frame of ${owner}` : 'on the stack')
      );
    },
    advise: () => [CHECK_LENGTH],
  },
  knownObject: {
    describe: (finding) =>
      `${theWrite(finding)} where its target has room for ${count(numbersOf(finding).limit, 'byte')}${inBlock(finding)}`,
    advise: () => [`The compiler knew that size, and this fortified build aborts here outside tests. ${CHECK_LENGTH}`],
  },
  fortifiedOffer: {
    describe: (finding) => {
      const { length = 0 } = finding;
      return (
        `${theCall(finding)} is offered ${length > LARGEST_LENGTH ? 'a negative or absurd size' : count(length, 'byte')} ` +
        `where its target has room for ${count(numbersOf(finding).limit, 'byte')}${inBlock(finding)}`
      );
    },
    advise: () => [
      'Outside tests, this fortified build aborts here however little the call writes. Pass the size that the target has.',
    ],
  },
  stringOverlap: {
    describe: (finding) => `${theCall(finding)} copies between ranges that overlap${inBlock(finding)}; use memmove`,
    advise: () => [],
  },
  formatOverlap: {
    describe: (finding) => `${theCall(finding)} writes over a string that it prints${inBlock(finding)}`,
    advise: () => ['Print into another array. To append, print at the end of the text and leave that argument out.'],
  },
} satisfies Wordings;
