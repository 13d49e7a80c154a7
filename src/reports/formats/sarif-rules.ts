import type { ReportingDescriptor } from 'sarif';
import { RULE_TITLES, type RuleId } from '../../messages/diagnose';

/** What each kind of finding means, and what usually mends it. */
const RULES: Record<RuleId, [description: string, help: string]> = {
  lost: [
    'A test made native memory or a handle that was never released, and nothing points to it any more.',
    'Release it on every path, error paths included. If it is lost in a cycle, make one reference of the cycle weak.',
  ],
  retained: [
    'A test left native memory, a handle or a file descriptor alive, and something still holds it.',
    'Close the object that holds it before the test ends. If it is a cache that is meant to stay, suppress the finding.',
  ],
  growth: [
    'Each repetition of the same work leaves more native memory alive, and the amount does not level off.',
    'The message names the holder. Remove entries from it when their work is done, or give it a limit.',
  ],
  unreported: [
    'Small JavaScript objects own much native memory that V8 was not told of, so it sees no reason to collect them.',
    'Call napi_adjust_external_memory with the size when the memory is made, and with its negative when it is released.',
  ],
  crash: [
    'The process that ran a test died, by a signal or by an exit from native code.',
    'Start at the innermost frame of the addon. Mend any misuse in the same test first, since it may be the cause.',
  ],
  budget: [
    'A test allocated more native memory than its limit, or its entry in the baseline, allows.',
    'The message lists the heaviest sites. If the rise is intended, raise the limit or update the baseline.',
  ],
  ALLOVF: [
    'Native code wrote before the start or past the end of a block or Buffer.',
    'Look for <= in place of <, no room for a terminating zero, or a count of elements used as a count of bytes.',
  ],
  FRDCOR: [
    'Native code wrote to a block after its release, or to a Buffer after its collection.',
    'Release the block later, or drop the pointer at its release. Hold a reference to a Buffer while its address is in use.',
  ],
  FRDOPN: [
    'A memory, string or Node-API function was given a block or handle that had been released.',
    'Release it later, or drop the pointer at its release. Look also for c_str() of a temporary.',
  ],
  HSCOPE: [
    'A napi_value was used after its handle scope had closed, or scopes were closed out of order.',
    'To keep a value beyond the call that gave it, hold it with napi_create_reference. Close the innermost scope first.',
  ],
  ILLMEM: [
    'Native code read outside a block or from a released one, or used an address where no block is.',
    'Compare the index with the size in the message. If the block was released, find the pointer that outlived it.',
  ],
  INCOMP: [
    'A block was released by a function of another family, or deleted with the wrong size or alignment.',
    'Pair malloc with free, new with delete, and new[] with delete[]. Give a base class a virtual destructor.',
  ],
  MISMAT: [
    'The pointer that was released lies inside a block, and not at its start.',
    'Keep the pointer that the allocation returned, and release that one.',
  ],
  NOTALL: [
    'The pointer that was released did not come from an allocation.',
    "Look for a literal, a stack address, a field that was never set, or another allocator's memory.",
  ],
  PRVFRD: [
    'A block or handle was released a second time.',
    'Give it one owner, or clear the pointer where it is first released. A close() method and a finalizer are often the two.',
  ],
  RNGOVF: [
    'A call such as memcpy covered more bytes than its block, Buffer or local array has.',
    'Check the length against both buffers before the call.',
  ],
  RNGOVL: [
    'The source and the destination of a copy overlap, so its result is undefined.',
    'Use memmove where the ranges may overlap.',
  ],
  STROVF: [
    'A string function read or wrote beyond its block, Buffer or local array.',
    'Leave room for the terminating zero, and pass a length for bytes that have none, such as those of a Buffer.',
  ],
  THREAD: [
    'Node-API was called on a thread that does not run the JavaScript of that environment.',
    "Move the call to the work's complete callback, or reach JavaScript through a thread-safe function.",
  ],
  UNINIT: [
    'Bytes that were never written reached JavaScript or a file descriptor. They may hold earlier data.',
    'Pass on only as many bytes as were written, or zero the block first.',
  ],
};

export const SARIF_RULES: ReportingDescriptor[] = Object.entries(RULES).map(([id, [description, help]]) => ({
  id,
  shortDescription: { text: RULE_TITLES[id as RuleId] },
  fullDescription: { text: description },
  help: { text: help },
}));
