// Stored suppressions and baselines may hold a Rust name as a demangler printed it or, for v0, still mangled.
import { hasRust } from '../messages/libraries';
import type { Finding, Frame, Stack } from '../records/finding';
import { withoutCloneSuffix } from '../symbols/demangle-names';
import { demangleRust } from '../symbols/rust-names';

/** Without its `rust`, a frame is also shortened and told from a library's as it was when it was stored. */
function respell(stack: Stack, spell: (symbol: string) => string | undefined): Stack {
  const frames = stack.frames.map<Frame>(({ rust, ...frame }) =>
    rust?.symbol ? { ...frame, function: spell(rust.symbol) } : frame,
  );
  return { ...stack, frames };
}

export function withWholeNames(stack: Stack): Stack {
  return respell(stack, (symbol) => demangleRust(symbol)?.whole);
}

export function withV0Mangled(stack: Stack): Stack {
  return respell(stack, (symbol) =>
    symbol.startsWith('_R') ? withoutCloneSuffix(symbol) : demangleRust(symbol)?.whole,
  );
}

const SPELLINGS = [withWholeNames, withV0Mangled];

/** The stack in each former spelling. One with no Rust in it has none. */
export function formerStacks(stack: Stack): Stack[] {
  return hasRust(stack) ? SPELLINGS.map((spell) => spell(stack)) : [];
}

/** The finding in each former spelling, with its fingerprint still to be made anew. */
export function formerFindings<T extends Exclude<Finding, { kind: 'crash' | 'budget' }>>(finding: T): T[] {
  if (finding.kind !== 'misuse') return formerStacks(finding.stack).map((stack) => ({ ...finding, stack }));
  const { accessStack, allocationStack, borrowed } = finding;
  if (![accessStack, allocationStack, borrowed?.stack].some((stack) => stack && hasRust(stack))) return [];
  return SPELLINGS.map((spell) => ({
    ...finding,
    accessStack: accessStack && spell(accessStack),
    allocationStack: allocationStack && spell(allocationStack),
    borrowed: borrowed && { ...borrowed, stack: spell(borrowed.stack) },
  }));
}
