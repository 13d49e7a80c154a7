import type { Binding } from './binding';

/** By the names in native/heap/notices.h. */
const SENTENCES = {
  mappingsExhausted:
    "Guard pages came near the kernel's limit on mappings (vm.max_map_count), so some blocks had guard bytes only.",
  sitesExhausted: 'More than 200000 different stacks allocated memory, so later ones were cut to three frames.',
  findingsDropped: 'A test or process had more than 256 different misuses, and only the first 256 are shown.',
  callbacksExhausted: 'Addons registered more than 16384 functions, so some findings lack their `called from` line.',
  threadNotStopped: 'A thread could not be stopped for the leak scan, so its registers were not read.',
  symbolsNotRepointed:
    'The core could not rewrite a symbol table, so N-API handles and FFI calls into libc were not fully checked.',
  addressSpaceExhausted: 'The worker ran out of memory or address space; check `ulimit -v`.',
  closedPagesUnread:
    'The kernel did not let the leak scan read closed pages, so a block that only they point to looked lost.',
  noStackTraces: 'This Node does not give JavaScript stacks in a known way, so findings lack their `called from` line.',
  noCollectionEvents:
    'This Node does not tell of collections in a known way, so a fault in a finalizer may fail the wrong test.',
  noV8Hooks:
    "This Node's V8 is not known, so a NAN or V8 addon's persistent handles may go unchecked, and a fault in its " +
    'finalizer may fail the wrong test.',
  handlesUnseen: 'This Node makes some N-API handles in an unknown way, so their leaks went unseen.',
  wrappersUnseen: 'This Node keeps wrappers in an unknown way, so cycles through them went unseen.',
  ownMappingsUnseen: 'Addons had more than 131072 mappings of their own, so the memory in later ones was not counted.',
  loansUnseen: "This Node's V8 or libuv is not known, so work that uses a Buffer which nothing holds may go unseen.",
  napiRulesUnseen: 'This Node keeps environments or values in an unknown way, so THREAD and HSCOPE may go unseen.',
  unwrittenUnseen: 'ALLOCBYTE or ALLOCWORD has replaced the pattern of new blocks, so UNINIT went unseen.',
  watchExhausted:
    'Some blocks were used too often to be watched to the byte, so a read just past their end may go unseen.',
};

const UNGUARDED_BUFFERS =
  'This Node allocates Buffers in an unknown way, so damage to one was found late and may fail the wrong test.';

function sentenceOf(name: string): string {
  if (Object.hasOwn(SENTENCES, name)) return SENTENCES[name as keyof typeof SENTENCES];
  throw new Error(`The core of jest-mpatrol gave the unknown notice "${name}". Is it of another version?`);
}

function describeUnknownFunctions(binding: Binding): string[] {
  const names = binding.unknownFunctions();
  return names.length > 0 ? [`This Node has Node-API functions whose use is not checked: ${names.join(', ')}.`] : [];
}

/** Makes `Core.takeNotices`. */
export function noticeTaker(binding: Binding, knowsBuffers: boolean): () => string[] {
  let unknownFunctions: string[] | undefined;
  return () => {
    // What this Node lacks matters only once there is an addon, and until then it stays pending.
    if (!binding.hasAddons()) return [];
    unknownFunctions ??= describeUnknownFunctions(binding);
    return [
      ...binding.takeNotices().map(sentenceOf),
      ...(knowsBuffers ? [] : [UNGUARDED_BUFFERS]),
      ...unknownFunctions,
    ];
  };
}
