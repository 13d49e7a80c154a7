/** The standard library, and the crates inside it that allocate or unwind. */
const STANDARD_CRATES = new Set([
  ...['std', 'core', 'alloc', '__rustc', 'compiler_builtins', 'panic_abort', 'panic_unwind', 'std_detect'],
  ...['hashbrown', 'addr2line', 'gimli', 'rustc_demangle'],
]);

const CRATE = /(?<![\p{ID_Continue}:])\p{ID_Continue}+(?=::)/gu;

export function isStandardCrate(crate: string): boolean {
  return STANDARD_CRATES.has(crate);
}

/** The crate of each path in a name. */
export function cratesIn(name: string): string[] {
  return name.match(CRATE) ?? [];
}
