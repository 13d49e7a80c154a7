// What is said where the pattern of new blocks, of freed ones or of guard bytes turns up.
import type { PatternPointer } from '../records/codes';
import { atOffset, type Wording, type Wordings } from './misuse-words';
import { count } from './words';

export const PATTERN_POINTERS: Record<PatternPointer, { pointer: string; advice: string }> = {
  unwrittenPointer: {
    pointer: 'an uninitialized pointer',
    advice: 'It was read from a part of a block that nothing had written. Set every field where the block is made.',
  },
  freedPointer: {
    pointer: 'a pointer that it had read from freed memory',
    advice: 'The block that held it was released too early. MPATROL=deep shows the read, and where it was freed.',
  },
  guardPointer: {
    pointer: 'a pointer that it had read from outside a block',
    advice: 'Look for an index that is out of bounds. MPATROL=deep shows the read, and the block.',
  },
};

const ofRelease = ({ pointer, advice }: (typeof PATTERN_POINTERS)[PatternPointer]): Wording => ({
  describe: ({ operation = 'release' }) =>
    `${operation} of a pointer that was never allocated: native code used ${pointer}`,
  advise: () => [advice],
});

export const PATTERN_WORDINGS = {
  unwrittenPointer: ofRelease(PATTERN_POINTERS.unwrittenPointer),
  freedPointer: ofRelease(PATTERN_POINTERS.freedPointer),
  guardPointer: ofRelease(PATTERN_POINTERS.guardPointer),
  partlyWritten: {
    describe: (finding) =>
      `${count(finding.length ?? 0, 'byte')} of a new Buffer of ${count(finding.detail?.given ?? 0, 'byte')} ` +
      `from ${finding.operation} were never written${atOffset(finding)}`,
    advise: () => [
      'JavaScript can read what the heap held there before. That is harmless if it only ever uses the written part. ' +
        'Otherwise make the Buffer no longer than its contents, or zero the rest.',
    ],
    titles: { access: 'Made' },
  },
  passesWithOtherFill: {
    describe: () => 'the test passes when new blocks hold other bytes, so it depends on uninitialized memory',
    advise: () => ['Without jest-mpatrol a new block often holds zeros, by chance. Write each byte before it is read.'],
  },
  failsWithOtherFill: {
    describe: () => 'the test fails when new blocks hold other bytes, so it depends on uninitialized memory',
    advise: () => ['It passes only by what a new block happens to hold. Write each byte before it is read.'],
  },
} satisfies Wordings;
