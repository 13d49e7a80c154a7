/** In the order of the bits in native/heap/notices.h. */
const SENTENCES = [
  "Guard pages came near the kernel's limit on mappings (vm.max_map_count), so some blocks had guard bytes only.",
  'More than 200000 different stacks allocated memory, so later ones were cut to three frames.',
  'A test had more than 256 different misuses, and only the first 256 are shown.',
  'Addons registered more than 16384 functions, so some findings lack their `called from` line.',
  'A thread could not be stopped for the leak scan, so its registers were not read.',
  'The core could not rewrite a symbol table, so N-API handles and FFI calls into libc were not fully checked.',
  'The worker ran out of memory or address space; check `ulimit -v`.',
  'The kernel did not let the leak scan read closed pages, so a block that only they point to looked lost.',
  'This Node does not give JavaScript stacks in a known way, so findings lack their `called from` line.',
  'This Node does not tell of collections in a known way, so a fault in a finalizer may fail the wrong test.',
  "This Node's V8 is not known, so a fault in the finalizer of a NAN or V8 addon may fail the wrong test.",
  'This Node makes some N-API handles in an unknown way, so their leaks went unseen.',
];

export function sentencesOf(notices: number): string[] {
  return SENTENCES.filter((_, bit) => (notices >> bit) & 1);
}
