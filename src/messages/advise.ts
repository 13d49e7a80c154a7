import type { MisuseCode } from '../records/codes';
import type { Borrowing, Finding, GrowthFinding, LeakFinding, MisuseFinding } from '../records/finding';
import { adviseOnCrash } from './describe-crash';
import { adviseOnPersistentOrThread } from './describe-handles';
import { knownLength, wordingOf } from './describe-misuse';
import { adviseOnUnreported } from './describe-unreported';
import { needsCaller } from './frames';
import { hasRust, isTrampoline, ownFrame } from './libraries';
import { releaseOf } from './misuse-words';
import { joinWords } from './words';

/** A block is aligned to this, so a guard page begins only at its next multiple. */
const ALIGNMENT = 16;

const OFF_BY_ONE = 'look for <= in place of <, or an uncounted zero at the end of a string.';
const STALE_POINTER = 'A pointer outlived its block. Release the block later, or drop the pointer when it is released.';
const STALE_BUFFER = 'Hold a reference to the Buffer for as long as native code keeps its address.';
const GROWING_MAPPINGS = 'Release each mapping with munmap, on every path.';
const GROWING_ARENA =
  "This is likely an allocator of the addon's own. The stack shows where it got its pages, and not what fills them: " +
  'for that line, build the addon with the system allocator.';
const RUST_ARENA = 'In Rust, leave out its #[global_allocator], which is often a Cargo feature.';
const RUST_LEAK =
  'In Rust, look for an into_raw with no from_raw, a mem::forget, ManuallyDrop or Box::leak, or a cycle of Rc or Arc.';

const MISUSE_ADVICE: Partial<Record<MisuseCode, string>> = {
  MISMAT: 'Keep the pointer that the allocation returned, and release that one.',
  NOTALL: "It may be a literal, a stack address, a field that was never set, or another allocator's memory.",
  PRVFRD: 'Give the block one owner, or clear the pointer where it is first released.',
  UNINIT:
    'They hold whatever the heap held before, which may be a secret. Pass on only as many bytes as were written, or ' +
    'zero the block first, as calloc does.',
};

const OWNER_CYCLE =
  'The reference keeps its object alive, and that object leads back to the wrapper that holds the reference, so no ' +
  'finalizer ever runs. To break the cycle, keep the object in a property of the wrapper and make the reference ' +
  'weak, or release the reference in a method such as close(). If the object is a mock, its record of calls leads back.';
const SELF_CYCLE =
  'The wrapper keeps itself alive, and no work, thread or handle is left that could end that. To break the cycle, ' +
  'give each Ref() or napi_reference_ref its Unref() on every path, or close the object in the test.';

function holdsItself({ allocator, stack }: LeakFinding): boolean {
  return allocator === 'napi_wrap' || stack.frames.some((frame) => frame.function?.includes('ObjectWrap::Wrap'));
}

function adviseOnLeak({ kind, resource, allocator, stack }: LeakFinding): string[] {
  if (resource === 'descriptor') return ['Close it on every path, error paths included.'];
  if (kind === 'retained') return ['Something still points to it: a live object that was not closed, or a cache.'];
  const release = releaseOf(allocator);
  if (resource === 'handle') return [`Node keeps it alive until the addon calls ${release}.`];
  const frame = ownFrame(stack);
  // What libc has allocated for Rust, such as the copy of `strdup`, belongs to no Rust value.
  if ((frame ? frame.rust : hasRust(stack)) && stack.frames[0]?.owner !== 'system')
    return [`Nothing points to it any more. ${RUST_LEAK}`];
  // Where a library stands between, the block must go back through that library.
  const isDirect = frame !== undefined && frame === stack.frames[0] && !isTrampoline(frame);
  return [
    `Nothing points to it any more. Release it${isDirect ? ` with ${release}` : ''} on every path, error paths included.`,
  ];
}

function adviseOnGrowth({ resource, blocks, runs, stack }: GrowthFinding): string {
  if (resource !== 'mapping') return 'Something still points to this memory, and it does not level off.';
  if (blocks >= runs) return GROWING_MAPPINGS;
  return hasRust(stack) ? `${GROWING_ARENA} ${RUST_ARENA}` : GROWING_ARENA;
}

function adviseOnCatching({ block, offset = 0 }: MisuseFinding): string {
  const found = 'The damage was found after the write';
  if (!block || block.allocator === 'Buffer') return `${found}, so look at the native calls that were given it.`;
  const inPadding = !block.freed && offset >= 0 && offset < Math.ceil(block.size / ALIGNMENT) * ALIGNMENT;
  const options = `guardPages: '${offset < 0 ? 'lower' : 'upper'}'${inPadding ? ", core: 'DEFALIGN=1'" : ''}`;
  const keywords = joinWords([`PAGEALLOC=${offset < 0 ? 'LOWER' : 'UPPER'}${inPadding ? ' DEFALIGN=1' : ''}`]);
  return `${found}. For the line that wrote, set ${options}, or put MPATROL_OPTIONS=${keywords} before the test command.`;
}

function likelyCause(finding: MisuseFinding): string | undefined {
  const { code, access, block, offset = 0, operation } = finding;
  const length = knownLength(finding);
  if (MISUSE_ADVICE[code] || !block || code === 'INCOMP' || code === 'RNGOVL') return MISUSE_ADVICE[code];
  if (block.freed) return block.allocator === 'Buffer' ? STALE_BUFFER : STALE_POINTER;
  if (offset < 0) return undefined;
  if (code === 'STROVF' && access === 'read') return 'The text has no terminating zero inside its block.';
  if (length === undefined && offset === block.size) return `It begins right at the end: ${OFF_BY_ONE}`;
  if (length !== undefined && offset + length === block.size + 1) return `One byte too far: ${OFF_BY_ONE}`;
  return block.allocator === 'Buffer' && !operation
    ? `Compare the length of the Buffer, in bytes, with all that the call may ${access}.`
    : undefined;
}

function adviseOnBorrowing({ what, inWork, lingers, stack }: Borrowing): string[] {
  const until = inWork ? 'until the work has completed' : 'for as long as native code keeps its address';
  const mayBeFfi = stack.frames.some(isTrampoline) || needsCaller(stack);
  const otherwise = what === 'Buffer' ? 'copy the bytes' : 'let the work share the ownership of its data';
  return [
    `Nothing kept the ${what} alive after the call that borrowed it. Hold a reference to it ${until} ` +
      `(napi_create_reference, Napi::Persistent, NAN's SaveToPersistent), or ${otherwise}.`,
    ...(what === 'Buffer' && mayBeFfi
      ? ['Through FFI, it is the calling JavaScript that must keep the Buffer reachable.']
      : []),
    ...(lingers
      ? ['No access was seen. If the work never needs that pointer, clear it before queueing the work.']
      : []),
  ];
}

function adviseOnMisuse(finding: MisuseFinding): string[] {
  if (finding.borrowed) return adviseOnBorrowing(finding.borrowed);
  const wording = wordingOf(finding);
  if (wording) return wording.advise(finding);
  const foundLater = !finding.accessStack && !finding.pinpointed && finding.access === 'write';
  return [likelyCause(finding) ?? [], foundLater ? adviseOnCatching(finding) : []].flat();
}

/** What to change, as far as the finding tells. */
export function adviseOnFix(finding: Finding): string[] {
  if (finding.kind === 'lost' && finding.closesCycle) return [holdsItself(finding) ? SELF_CYCLE : OWNER_CYCLE];
  const onHandle = adviseOnPersistentOrThread(finding);
  if (onHandle) return [onHandle];
  switch (finding.kind) {
    case 'lost':
    case 'retained':
      return adviseOnLeak(finding);
    case 'growth':
      return [adviseOnGrowth(finding)];
    case 'unreported':
      return adviseOnUnreported(finding);
    case 'misuse':
      return adviseOnMisuse(finding);
    case 'crash':
      return adviseOnCrash(finding);
    case 'budget':
      return [];
  }
}
