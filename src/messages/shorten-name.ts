import type { Frame } from '../records/finding';
import { clip } from './words';

const LONG_ARGUMENTS = 24;
const LONGEST_NAME = 120;
const OPERATOR = /operator(?:\(\)|<=>|<<=?|>>=?|->\*?|[<>]=?)|->/y;

/** Splits a name into plain text and outermost bracketed groups. */
function split(name: string): string[] {
  const pieces = [''];
  let depth = 0;
  for (let index = 0; index < name.length;) {
    OPERATOR.lastIndex = index;
    const token = OPERATOR.exec(name)?.[0] ?? (name[index] as string);
    index += token.length;
    if (/^[<({]$/.test(token) && depth++ === 0) pieces.push('');
    pieces[pieces.length - 1] += token;
    if (/^[>)}]$/.test(token) && depth > 0 && --depth === 0) pieces.push('');
  }
  return pieces.filter(Boolean);
}

function shortenPiece(piece: string, index: number): string {
  if (piece.startsWith('(')) return '';
  if (piece.startsWith('{lambda')) return '{lambda}';
  // A name that opens with a bracket is Rust's `<Type as Trait>::method`, and the type is what matters.
  if (piece.startsWith('<') && index === 0) return `<${shortenName(piece.slice(1, -1).replace(/^<+/, ''))}>`;
  if (piece.startsWith('<')) return piece.length > LONG_ARGUMENTS ? '<…>' : piece;
  return piece.replace(/^(?: const| volatile| &&?)+/, '');
}

/** A function's name without its return type, its parameters and its long template arguments. */
export function shortenName(name: string): string {
  const pieces = split(name.replace(/\(anonymous namespace\)::|\[abi:\w+\]|(?<=std::)__(?:cxx11|1)::/g, ''));
  const parameters = pieces.findLastIndex((piece) => piece.startsWith('('));
  const short = pieces.map(shortenPiece);
  // Only a function template has its return type in its name, and that ends at the last space outside brackets.
  if (pieces[parameters - 1]?.startsWith('<')) {
    const last = short.findLastIndex((piece, index) => index < parameters && /^(?!<).*(?<!operator\S*) /.test(piece));
    if (last >= 0) short.splice(0, last + 1, (short[last] as string).replace(/^.*(?<!operator\S*) /, ''));
  }
  return clip(short.join('').trim() || name, LONGEST_NAME);
}

const shortNames = new Map<string, string>();

export function shortFrameName({ function: name, rust }: Frame): string | undefined {
  if (!name) return undefined;
  // What a Rust name still has in brackets tells which impl it is.
  if (rust?.symbol) return clip(name, LONGEST_NAME);
  if (!shortNames.has(name)) shortNames.set(name, shortenName(name));
  return shortNames.get(name);
}
