import { binaryPlace, isTrampoline, ownFrame } from '../messages/frames';
import type { Stack } from '../records/finding';

/**
 * Whether only the JavaScript line tells this stack from others. All calls of an FFI library leave through one
 * trampoline, and a frame without a name may be one.
 */
export function needsCaller(stack: Stack): boolean {
  const frame = ownFrame(stack);
  return stack.calledFrom !== undefined && (!frame?.function || isTrampoline(frame));
}

/** Equal for stacks that a reader would call the same, even where a compiler has made several calls of one. */
export function stackKey(stack: Stack | undefined): string {
  if (!stack) return '';
  const { frames, calledFrom } = stack;
  const places = frames.map((frame) =>
    frame.file ? `${frame.function} ${frame.file}:${frame.line}` : binaryPlace(frame),
  );
  return [...places, needsCaller(stack) ? `${calledFrom?.file}:${calledFrom?.line}` : ''].join('\n');
}
