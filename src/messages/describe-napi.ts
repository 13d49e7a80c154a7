// The wordings of misuse of Node-API: see docs/node-api.md.
import type { MisuseFinding } from '../records/finding';
import { theBlock, theCall, type Wording, type Wordings } from './misuse-words';
import { count } from './words';

const HANDLE_TITLES = { access: 'Called', allocation: 'Created', free: 'Released' };

const HANDLE_NOUNS: Record<string, string | undefined> = {
  napi_create_async_work: 'async work',
  napi_create_threadsafe_function: 'a thread-safe function',
  napi_create_promise: 'a deferred',
  napi_async_init: 'an async context',
};

const RELEASE_ADVICE: Record<string, string | undefined> = {
  napi_create_threadsafe_function:
    'Node frees it once each thread has released it. Give every user a count of its own, with initial_thread_count ' +
    'or napi_acquire_threadsafe_function, and make the release its last call.',
  napi_create_promise: 'Resolving or rejecting frees the deferred, so settle it on one path only.',
};

function theHandle({ block }: MisuseFinding): string {
  const noun = HANDLE_NOUNS[block?.allocator ?? ''] ?? 'a reference';
  return `${noun} that was already ${block?.allocator === 'napi_create_promise' ? 'settled' : 'released'}`;
}

function adviseOnRelease({ block }: MisuseFinding): string[] {
  return [
    RELEASE_ADVICE[block?.allocator ?? ''] ??
      'Give the handle one owner, and set it to NULL where it is released. Look for a copy of the struct that holds it.',
  ];
}

function wrongThread(thread: string, advice: string): Wording {
  return {
    describe: (finding) => `${theCall(finding)} was called on ${thread}, which does not own its napi_env`,
    advise: () => [advice],
    titles: HANDLE_TITLES,
  };
}

function wrongScope(fault: string, advice: string): Wording {
  return { describe: (finding) => `${theCall(finding)} ${fault}`, advise: () => [advice] };
}

const PER_ENVIRONMENT =
  'Each worker thread has a napi_env of its own. Use the one that the callback is given, and keep references in ' +
  'napi_set_instance_data, not in a static. To reach another thread, use a thread-safe function.';

const KEEP_BY_REFERENCE = 'keep it with napi_create_reference, and get it back with napi_get_reference_value.';

function describeExternal(finding: MisuseFinding): string {
  const { code, length = 0, offset = 0 } = finding;
  const made = `${code === 'STROVF' ? 'an external string' : 'an external buffer'} of ${count(length, 'byte')}`;
  return `${theCall(finding)} made ${made} from ${offset === 0 ? '' : `offset ${offset} of `}${theBlock(finding)}`;
}

export const NAPI_WORDINGS = {
  poolThread: wrongThread(
    'a thread of the pool',
    'The execute callback may use only plain C data. Make this call before the work is queued, or in its complete ' +
      'callback. To call JavaScript in between, use a thread-safe function.',
  ),
  addonThread: wrongThread(
    'a thread that the addon started',
    'Send the data to the JavaScript thread with a thread-safe function (napi_call_threadsafe_function), and make ' +
      'this call in its callback. That also goes for a destructor that releases a reference.',
  ),
  otherJavaScriptThread: wrongThread('another JavaScript thread', PER_ENVIRONMENT),
  endedEnvironment: {
    describe: (finding) => `${theCall(finding)} was given a napi_env that does not exist, or whose thread has ended`,
    advise: () => [PER_ENVIRONMENT, 'napi_add_env_cleanup_hook tells when an environment ends.'],
    titles: HANDLE_TITLES,
  },

  valueAfterScope: wrongScope(
    'was given a napi_value whose handle scope has closed',
    'A value lasts until its scope closes, or the callback that made it returns. To take it out of a scope, use ' +
      `napi_escape_handle. For a later call, ${KEEP_BY_REFERENCE}`,
  ),
  argumentAfterCall: wrongScope(
    'was given an argument of a call that has returned',
    `A napi_value from napi_get_cb_info lasts until its callback returns. For later, ${KEEP_BY_REFERENCE}`,
  ),
  scopeOutOfOrder: wrongScope(
    'closed a scope while one inside it was still open',
    'Close scopes in the reverse order of opening them, on every path.',
  ),
  scopeNotOpen: wrongScope(
    'was given a scope that is not open',
    'Close each scope once, on the thread that opened it, and escape a value before that.',
  ),
  scopeLeftOpen: wrongScope(
    'opened a scope that was still open when the function returned to JavaScript',
    'Node aborts for that outside tests. Close the scope on every path, early returns included.',
  ),

  handleAfterRelease: {
    describe: (finding) => `use after release: ${theCall(finding)} was given ${theHandle(finding)}`,
    advise: adviseOnRelease,
    titles: HANDLE_TITLES,
  },
  handleReleasedAgain: {
    describe: (finding) => `double release: ${theCall(finding)} was given ${theHandle(finding)}`,
    advise: adviseOnRelease,
    titles: { access: 'Released again', allocation: 'Created', free: 'First released' },
  },
  workStillQueued: {
    describe: (finding) =>
      `${theCall(finding)} was given work that is still queued, so Node would use it after its release`,
    advise: () => ['Delete work in its complete callback. Node calls that even after napi_cancel_async_work.'],
    titles: HANDLE_TITLES,
  },

  externalTooLong: {
    describe: describeExternal,
    advise: ({ code }) => [
      'JavaScript can reach the memory past the block. Give the length that was allocated, ' +
        `in ${code === 'STROVF' ? 'characters' : 'bytes'}.`,
    ],
    titles: { access: 'Given to JavaScript' },
  },
} satisfies Wordings;
