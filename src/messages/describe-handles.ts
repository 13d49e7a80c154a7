import type { Finding, Stack } from '../records/finding';
import { PERSISTENT_HANDLE, THREAD } from '../records/handles';
import { shortFrameName } from './shorten-name';

const V8_HEADER = /(?:^|\/)(?:v8(?:-[\w-]+)?|node_object_wrap)\.h$/;
const V8_NAME = /^(?:v8|node::ObjectWrap)::/;

/** What to call one handle that `allocator` made. */
export function handleNoun(allocator: string): string {
  if (allocator === THREAD) return 'thread';
  return allocator === PERSISTENT_HANDLE ? 'V8 persistent handle' : 'N-API handle';
}

const PERSISTENT_ADVICE =
  'V8 keeps the object alive until the addon calls Reset() on its handle. The destructor of a v8::Persistent or a ' +
  'Nan::Persistent does not call it; that of a v8::Global or a Nan::Global does.';

const THREAD_ADVICE = {
  lost:
    'It has ended and its id is gone, so its stack is never freed. Call pthread_join or pthread_detach on every path, ' +
    'or uv_thread_join for a thread of libuv.',
  retained: 'It still runs, or has ended and waits for pthread_join. That is no fault in a pool that is meant to last.',
  growth: 'The threads do not level off. Have each one end, and call pthread_join or pthread_detach on it.',
};

/** What to change, for a finding about one of those. */
export function adviseOnPersistentOrThread(finding: Finding): string | undefined {
  if (finding.kind !== 'lost' && finding.kind !== 'retained' && finding.kind !== 'growth') return undefined;
  if (finding.allocator === THREAD) return THREAD_ADVICE[finding.kind];
  return finding.allocator === PERSISTENT_HANDLE ? PERSISTENT_ADVICE : undefined;
}

/** V8's headers are compiled into the addon. The stack of a persistent handle starts where the addon calls them. */
export function withoutV8Frames(stack: Stack): Stack {
  const first = stack.frames.findIndex(
    (frame) => !V8_HEADER.test(frame.file ?? '') && !V8_NAME.test(shortFrameName(frame) ?? ''),
  );
  return first > 0 ? { ...stack, frames: stack.frames.slice(first) } : stack;
}
