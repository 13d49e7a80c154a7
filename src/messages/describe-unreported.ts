import type { Stack, UnreportedFinding } from '../records/finding';
import { libraryOf } from './libraries';
import { shortFrameName } from './shorten-name';
import { count } from './words';

/** A lambda, and the function through which it becomes a plain pointer. */
const NAMELESS = /operator ?\(\)|\b_FUN\b|\b__invoke\b|\{\{?closure/;

/** The function that JavaScript called. The inner ones are often helpers that make objects of every kind. */
export function makerOf({ frames }: Stack): string | undefined {
  return frames
    .filter((frame) => libraryOf(frame) === undefined)
    .map(shortFrameName)
    .findLast((name) => name !== undefined && !NAMELESS.test(name));
}

function cureOf({ allocator }: UnreportedFinding): string {
  return /^(?:napi|node_api)_/.test(allocator)
    ? 'napi_adjust_external_memory'
    : 'Isolate::AdjustAmountOfExternalAllocatedMemory or Nan::AdjustExternalMemory';
}

/** The summary of a run shows no more of a warning than this and one frame, so it holds the cure too. */
export function describeUnreported(finding: UnreportedFinding): string {
  const { blocks, bytes, declaredBytes, className, isEstimate, stack } = finding;
  const maker = className === undefined && makerOf(stack);
  const objects = count(blocks, className === undefined ? 'object' : `${className} object`);
  const about = isEstimate ? 'about ' : '';
  const each = blocks > 1 ? `, ${count(Math.round(bytes / blocks), 'byte')} each` : '';
  const told = declaredBytes > 0 ? `V8 was told of only ${count(declaredBytes, 'byte')}` : 'V8 was not told';
  return (
    `${about}${count(bytes, 'byte')} waited for the ${blocks > 1 ? 'finalizers' : 'finalizer'} of ${objects}` +
    `${maker ? ` from ${maker}` : ''}${each}. ${told}: call ${cureOf(finding)}`
  );
}

export function adviseOnUnreported({ isEstimate }: UnreportedFinding): string[] {
  return [
    'V8 collects by the memory that it knows of, so these objects can pile up until memory runs out.',
    'Declare the size when an object gets its memory, and take it back with the negative size in its finalizer. ' +
      'Or release the memory by hand, where the class has a method for that.',
    ...(isEstimate ? ['The addon has an allocator of its own, so the size is what was resident in its mappings.'] : []),
  ];
}
