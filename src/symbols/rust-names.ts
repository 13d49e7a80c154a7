// The legacy mangling names a generic's parameters, and v0 its arguments. A name without either is the same in both.
import { cratesIn, isStandardCrate } from './rust-crates';
import { demangleLegacy } from './rust-legacy';
import { demangleV0 } from './rust-v0';

export interface RustName {
  /** The same in both manglings. */
  common: string;
  /** All that the symbol says, as other tools print it. */
  whole: string;
  /** Whether a crate of the standard library defines it, whatever types it was given. */
  isStandard: boolean;
}

/** Shims, constants and the like. Of the items that have no name, only closures are the author's functions. */
const NAMELESS = /(?:::)?\{\{(?!closure)[a-z._]+\}\}/g;
const FUNCTION_POINTER = /(?:for )?(?:unsafe )?(?:extern "[\w.-]+" )?\bfn\(_?\)(?: → [^>]*?(?= as |>|$))?/g;
const FURTHER_BOUNDS = / ?\+[^>]*?(?= as |>|$)/g;
/** Every other type is a path or a primitive. */
const TYPE_PARAMETER = /(?<=[<& ])\p{Lu}\p{ID_Continue}*(?= as |>)/gu;

/** Drops generic arguments, and the elements of slices, arrays and tuples. */
function withoutArguments(name: string): string {
  let kept = '';
  let depth = 0;
  let previous = '';
  for (const [token] of name.matchAll(/\(\)|[<>[\]()]|[^<>[\]()]+/g)) {
    if (depth > 0) {
      if (/^[<[(]$/.test(token)) depth++;
      else if (/^[>\])]$/.test(token)) depth--;
    } else if (token === '[' || token === '(') {
      kept += token === '[' ? '[_]' : '(_)';
      depth = 1;
    } else if (token === '<' && /[\p{ID_Continue}}]$/u.test(previous)) depth = 1;
    else kept += token;
    previous = token;
  }
  return kept;
}

/** A name in the legacy spelling, less all that v0 cannot give. */
function toCommon(legacy: string): string {
  return withoutArguments(legacy.replace(NAMELESS, '').replace(/ [.-]> /g, ' → '))
    .replace(FUNCTION_POINTER, 'fn(_)')
    .replace(FURTHER_BOUNDS, '')
    .replace(TYPE_PARAMETER, 'T');
}

/**
 * A legacy name starts with its crate, or with `<Type as Trait>` as the impl declares them. The standard library can
 * declare no type or trait of another crate.
 */
function isStandardLegacy(name: string): boolean {
  const crates = cratesIn(name);
  return crates.length > 0 && crates.slice(0, name.startsWith('<') ? undefined : 1).every(isStandardCrate);
}

export function readRustName(symbol: string): RustName | undefined {
  const v0 = demangleV0(symbol);
  if (v0) return { common: toCommon(v0.legacy), whole: v0.whole, isStandard: isStandardCrate(v0.crate) };
  const whole = demangleLegacy(symbol);
  return whole === undefined ? undefined : { common: toCommon(whole), whole, isStandard: isStandardLegacy(whole) };
}

const names = new Map<string, RustName | undefined>();

/** Gives `undefined` for a symbol of another language, and for a damaged one. */
export function demangleRust(symbol: string): RustName | undefined {
  if (!names.has(symbol)) names.set(symbol, readRustName(symbol));
  return names.get(symbol);
}
