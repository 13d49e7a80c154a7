import { openedBinding } from '../core/binding';
import { pipeThrough } from './programs';

const RUST_ESCAPES: Record<string, string> = { SP: '@', BP: '*', RF: '&', LT: '<', GT: '>', LP: '(', RP: ')', C: ',' };

function unescapeRust(part: string): string {
  return part
    .replace(/^_\$/, '$')
    .replaceAll('..', '::')
    .replace(/\$(?:u([\da-f]{2,4})|([A-Z]{1,2}))\$/g, (whole, code?: string, name?: string) =>
      code ? String.fromCharCode(parseInt(code, 16)) : (RUST_ESCAPES[name as string] ?? whole),
    );
}

/** Rust's legacy names pass for C++ ones, but end in a hash that changes with each build. */
function demangleLegacyRust(name: string): string | undefined {
  let rest = /^_ZN(.+)17h[\da-f]{16}E(?:\..*)?$/s.exec(name)?.[1];
  if (rest === undefined) return undefined;
  const parts = [];
  while (rest) {
    const digits: string | undefined = /^\d+/.exec(rest)?.[0];
    if (digits === undefined) return undefined;
    const end: number = digits.length + Number(digits);
    parts.push(unescapeRust(rest.slice(digits.length, end)));
    rest = rest.slice(end);
  }
  return parts.join('::');
}

/** Drops the suffix of a compiler's copy, such as `.cold` or `.isra.0`: it is the same function to its author. */
function withoutCloneSuffix(name: string): string {
  return name.replace(/\.(?:cold|part|isra|constprop|lto_priv|localalias|llvm)\b.*/, '');
}

/** It is far cheaper than starting a tool, but reads C++ only in a worker, and never Rust's newer names. */
function demangleInProcess(name: string): string {
  const plain = withoutCloneSuffix(name);
  return demangleLegacyRust(name) ?? (plain.startsWith('_Z') ? openedBinding()?.demangle(plain) : undefined) ?? plain;
}

function demangleWithTool(names: string[]): string[] | undefined {
  return pipeThrough('c++filt', ['--no-verbose'], names) ?? pipeThrough('llvm-cxxfilt', [], names);
}

/** The readable form of each C++ or Rust name. Other names, and those that nothing here can read, stay as they are. */
export function demangleNames(names: Iterable<string>): Map<string, string> {
  const readable = new Map<string, string>();
  for (const name of new Set(names)) readable.set(name, demangleInProcess(name));
  const pending = [...readable].filter(([, text]) => /^_[ZR][\w$.]+$/.test(text));
  if (pending.length === 0) return readable;
  const answers = demangleWithTool(pending.map(([, text]) => text));
  pending.forEach(([name, text], index) => readable.set(name, answers?.[index] ?? text));
  return readable;
}
