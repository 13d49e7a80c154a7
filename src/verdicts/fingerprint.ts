import { createHash } from 'node:crypto';
import { basename } from 'node:path';
import { isInlined, TELLING_FRAMES } from '../messages/frames';
import { libraryOf } from '../messages/libraries';
import { shortenName, shortFrameName } from '../messages/shorten-name';
import { familyOf } from '../records/codes';
import type { Finding, Frame, Stack } from '../records/finding';

type WithoutFingerprint<T> = T extends unknown ? Omit<T, 'fingerprint'> : never;
export type Unnamed = WithoutFingerprint<Finding>;

/** What compilers add to a name and change from build to build: Rust's hashes, and the labels of clones. */
const BUILD_MARKS =
  /::h[0-9a-f]{16}|\[[0-9a-f]{8,}\]| ?\[clone [^\]]*\]|\.(?:constprop|isra|part|cold|llvm|lto_priv)\b[.\d]*/g;

export function digest(parts: string[], length = 16): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, length);
}

/** What follows the first dot of a binary's name is its platform or version. */
function moduleName({ module }: Frame): string {
  return basename(module).replace(/\..*/s, '');
}

function functionName(frame: Frame): string | undefined {
  if (frame.rust?.symbol) return shortFrameName(frame);
  return frame.function && shortenName(frame.function.replace(BUILD_MARKS, ''));
}

/** The addon's own frames, in words that hold no path and no line. Only a stripped frame needs its offset. */
export function stableNames(stack: Stack | undefined): string[] {
  return (stack?.frames ?? [])
    .filter((frame) => frame.module !== '' && !libraryOf(frame))
    .map((frame) => functionName(frame) ?? `${moduleName(frame)}+0x${frame.offset.toString(16)}`);
}

/** What is left of a stack without debug information and without offsets. */
export function outlineNames(stack: Stack | undefined): string[] {
  const frames = stack?.frames ?? [];
  return frames
    .filter(
      (frame, index) => !isInlined(frames, index) && frame.module !== '' && !libraryOf({ ...frame, file: undefined }),
    )
    .map((frame) => functionName(frame) ?? moduleName(frame));
}

interface Identity {
  kind: string[];
  /** The stack that every detector sees. */
  stack?: Stack;
  /** One that only some detectors see, for a block that has no stack of its own. */
  standIn?: Stack;
}

export function identityOf(finding: Unnamed): Identity {
  switch (finding.kind) {
    case 'lost':
    case 'retained':
    case 'growth':
      return { kind: [finding.kind === 'growth' ? 'growth' : 'leak', finding.allocator], stack: finding.stack };
    case 'unreported':
      return { kind: ['unreported', finding.allocator], stack: finding.stack };
    case 'misuse': {
      const family = familyOf(finding);
      if (finding.borrowed?.lingers) return { kind: ['lingers'], stack: finding.borrowed.stack };
      if (finding.borrowed && family === 'ILLMEM' && !finding.accessStack)
        return { kind: [family], stack: finding.borrowed.stack };
      if (family !== 'ALLOVF' && family !== 'FRDCOR')
        return {
          kind: [family],
          stack: finding.accessStack ?? (family === 'UNINIT' ? finding.allocationStack : undefined),
        };
      const kind = [family, finding.block?.allocator ?? ''];
      const hasOwnStack = stableNames(finding.allocationStack).length > 0;
      return hasOwnStack ? { kind, stack: finding.allocationStack } : { kind, standIn: finding.accessStack };
    }
    case 'crash':
      return { kind: ['crash', finding.cause], stack: finding.stack };
    case 'budget':
      return { kind: ['budget', finding.measure], stack: finding.heaviest[0]?.stack };
  }
}

export function withFingerprint<T extends Unnamed>(finding: T): T & { fingerprint: string } {
  const { kind, stack, standIn } = identityOf(finding);
  return { ...finding, fingerprint: digest([...kind, ...stableNames(stack ?? standIn).slice(0, TELLING_FRAMES)]) };
}

/** A coarser fingerprint. It also survives a missing symbolizer, and the rebuild of a stripped binary. */
export function outlineOf(finding: Finding): string {
  const { kind, stack } = identityOf(finding);
  return digest([...kind, ...outlineNames(stack).slice(0, TELLING_FRAMES)], 8);
}
