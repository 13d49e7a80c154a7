import { openedBinding } from '../core/binding';
import { pipeThrough } from './programs';
import { demangleRust } from './rust-names';

/** Drops the suffix of a compiler's copy, such as `.cold` or `.isra.0`: it is the same function to its author. */
export function withoutCloneSuffix(name: string): string {
  return name.replace(/\.(?:cold|part|isra|constprop|lto_priv|localalias|llvm)\b.*/, '');
}

/** It is far cheaper than starting a tool, but reads C++ only in a worker. */
function demangleInProcess(name: string): string {
  const plain = withoutCloneSuffix(name);
  return demangleRust(name)?.common ?? (plain.startsWith('_Z') ? openedBinding()?.demangle(plain) : undefined) ?? plain;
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
