// Reads Rust's v0 symbols, by the grammar in the rustc book's "v0 Symbol Format". Each method reads one production.
import { cratesIn, isStandardCrate } from './rust-crates';

interface Spellings {
  /** As the format recommends, and as c++filt and llvm-cxxfilt print it. */
  whole: string;
  /** As the legacy mangling has it, but with no generic arguments, and no nameless item except closures. */
  legacy: string;
}

export interface V0Name extends Spellings {
  /** The crate that holds its source. */
  crate: string;
}

/** A path, a type or a constant. */
interface Term extends Spellings {
  /** For a path, the crate that holds its source. */
  crate?: string;
  /** For a path, `whole` as an expression has it: with `::` before generic arguments. */
  asValue?: string;
  /** The `legacy` of the module that defines the path, or the first path in the type. */
  home?: string;
  /** Where the path ends in generic arguments: `whole` without its closing bracket. */
  unclosed?: string;
}

const DEEPEST = 300;
/** Back references let a short symbol stand for a name of any length. */
const LONGEST_LIST = 16_384;
const LONGEST_NAME = 8 * LONGEST_LIST;
const LONGEST_LEGACY_NAME = 4096;
const MOST_LIFETIMES = 256;
/** Too long for a short name to show, like the list that it stands for. */
const OMITTED_LIST = '… too many arguments to show …';

const BASE_62 = '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ';
// prettier-ignore
const BASIC_TYPES: Record<string, string> = {
  a: 'i8', b: 'bool', c: 'char', d: 'f64', e: 'str', f: 'f32', h: 'u8', i: 'isize', j: 'usize', l: 'i32', m: 'u32',
  n: 'i128', o: 'u128', p: '_', s: 'i16', t: 'u16', u: '()', v: '...', x: 'i64', y: 'u64', z: '!',
};
const SPECIAL_NAMESPACES: Record<string, string> = { C: 'closure', S: 'shim' };
const ESCAPED_CHARACTERS: Record<string, string> = { '\t': '\\t', '\r': '\\r', '\n': '\\n' };

class Malformed extends Error {}

function need(holds: unknown): asserts holds {
  if (!holds) throw new Malformed();
}

const plain = (text: string): Term => ({ whole: text, legacy: text });

function listOf(terms: Term[], separator = ', '): string {
  const length = terms.reduce((sum, { whole }) => sum + whole.length, 0);
  return length > LONGEST_LIST ? OMITTED_LIST : terms.map(({ whole }) => whole).join(separator);
}

function spellCharacter(code: number): string {
  const character = code < 0x7f ? String.fromCharCode(code) : '';
  return `'${ESCAPED_CHARACTERS[character] ?? (/[ -~]/.test(character) ? character : `\\u{${code.toString(16)}}`)}'`;
}

/** The format has `_` where Punycode has its `-`. */
function decodePunycode(bytes: string): string {
  // The slash asks for the package, and not for Node's deprecated copy.
  const { decode } = module.require('punycode/') as { decode: (text: string) => string };
  try {
    return decode(bytes.replace(/_(?=[^_]*$)/, '-'));
  } catch {
    throw new Malformed();
  }
}

class Reader {
  private at = 0;
  private depth = 0;
  private boundLifetimes = 0;
  /** By where they start. A back reference is looked up here, so nothing is read twice and none can loop. */
  private readonly terms = new Map<number, Term>();

  /** `user` is the crate that instantiated the symbol. */
  constructor(
    private readonly text: string,
    private readonly user?: string,
  ) {}

  symbol(): { name: Term; user?: string } {
    const name = this.path();
    const user = /[A-Z]/.test(this.text.charAt(this.at)) ? this.path().legacy : undefined;
    need(/^[.$]?$/.test(this.text.charAt(this.at)));
    return { name, user };
  }

  private next(): string {
    need(this.at < this.text.length);
    return this.text.charAt(this.at++);
  }

  private skip(tag: string): boolean {
    const isThere = this.text[this.at] === tag;
    if (isThere) this.at++;
    return isThere;
  }

  private take(sticky: RegExp): string {
    sticky.lastIndex = this.at;
    const found = sticky.exec(this.text)?.[0];
    need(found !== undefined);
    this.at += found.length;
    return found;
  }

  private untilEnd(read: () => Term): Term[] {
    const terms = [];
    while (!this.skip('E')) terms.push(read());
    return terms;
  }

  private base62(): number {
    const digits = [...this.take(/[\da-zA-Z]{0,16}_/y).slice(0, -1)];
    return digits.length === 0 ? 0 : digits.reduce((sum, digit) => sum * 62 + BASE_62.indexOf(digit), 0) + 1;
  }

  /** A disambiguator or a binder, either of which is 0 where it is absent. */
  private numberAfter(tag: string): number {
    return this.skip(tag) ? this.base62() + 1 : 0;
  }

  private identifier(): string {
    const isPunycode = this.skip('u');
    const length = Number(this.take(/0|[1-9]\d*/y));
    this.skip('_');
    need(this.at + length <= this.text.length);
    const bytes = this.text.slice(this.at, (this.at += length));
    return isPunycode ? decodePunycode(bytes) : bytes;
  }

  private term(read: (tag: string) => Term): Term {
    const start = this.at;
    need(++this.depth <= DEEPEST);
    const tag = this.next();
    const term = tag === 'B' ? this.terms.get(this.base62()) : read(tag);
    need(term && term.whole.length <= LONGEST_NAME && term.legacy.length <= LONGEST_LEGACY_NAME);
    this.depth--;
    this.terms.set(start, term);
    return term;
  }

  private path(): Term {
    return this.term((tag) => this.pathAfter(tag));
  }

  private pathAfter(tag: string): Term {
    switch (tag) {
      case 'C': {
        this.numberAfter('s');
        const crate = this.identifier();
        return { ...plain(crate), crate };
      }
      case 'N':
        return this.nestedPath();
      case 'M':
      case 'X':
        return this.impl(tag === 'X');
      case 'Y': {
        const [type, trait] = [this.type(), this.path()];
        return { whole: `<${type.whole} as ${trait.whole}>`, legacy: trait.legacy, crate: trait.crate };
      }
      default: {
        need(tag === 'I');
        const { whole, asValue = whole, legacy, home, crate } = this.path();
        const list = listOf(this.untilEnd(() => this.genericArgument()));
        return {
          whole: `${whole}<${list}>`,
          asValue: `${asValue}::<${list}>`,
          unclosed: `${whole}<${list}`,
          legacy,
          home,
          crate,
        };
      }
    }
  }

  private nestedPath(): Term {
    const namespace = this.take(/[a-zA-Z]/y);
    const { whole, asValue = whole, legacy, crate } = this.path();
    const [index, name] = [this.numberAfter('s'), this.identifier()];
    const isSpecial = /[A-Z]/.test(namespace);
    const item = isSpecial ? `{${SPECIAL_NAMESPACES[namespace] ?? namespace}${name && `:${name}`}#${index}}` : name;
    const legacyItem = namespace === 'C' ? '{{closure}}' : isSpecial ? '' : name;
    const append = (parent: string, child: string): string => (child ? `${parent}::${child}` : parent);
    return {
      whole: append(whole, item),
      asValue: append(asValue, item),
      legacy: append(legacy, legacyItem),
      home: legacy,
      crate,
    };
  }

  /** The legacy mangling names the impl's module too, unless that also defines the type or the trait. */
  private impl(hasTrait: boolean): Term {
    this.numberAfter('s');
    const { legacy: module, crate } = this.path();
    const type = this.type();
    const trait = hasTrait ? this.path() : undefined;
    const whole = trait ? `<${type.whole} as ${trait.whole}>` : `<${type.whole}>`;
    const self = this.asDeclaredIn(module, type.legacy);
    if (type.home !== module && trait?.home !== module)
      return { whole, crate, legacy: `${module}::<impl ${trait ? `${trait.legacy} for ` : ''}${self}>` };
    if (trait) return { whole, crate, legacy: `<${self} as ${trait.legacy}>` };
    return { whole, crate, legacy: self.startsWith('dyn ') ? `<${self}>` : self };
  }

  /** A crate cannot name a type of one that depends on it, so its impl has a parameter there. */
  private asDeclaredIn(module: string, type: string): string {
    const [[crate = ''], [crateOfType]] = [cratesIn(`${module}::`), cratesIn(type)];
    if (crateOfType === undefined || crateOfType === crate) return type;
    const isDependent = crateOfType === this.user || (isStandardCrate(crate) && !isStandardCrate(crateOfType));
    return isDependent ? `${/^(?:&mut |&|\*const |\*mut )?/.exec(type)?.[0]}T` : type;
  }

  private genericArgument(): Term {
    if (this.skip('L')) return plain(this.lifetime(this.base62()));
    return this.skip('K') ? this.constant() : this.type();
  }

  private lifetime(index: number): string {
    if (index === 0) return "'_";
    const level = this.boundLifetimes - index;
    need(level >= 0);
    return level < 26 ? `'${BASE_62[10 + level]}` : `'_${level}`;
  }

  /** `read` gets the binder's text. */
  private withBinder(read: (binder: string) => Term): Term {
    const count = this.numberAfter('G');
    need((this.boundLifetimes += count) <= MOST_LIFETIMES);
    const names = Array.from({ length: count }, (_, index) => this.lifetime(count - index));
    const term = read(count > 0 ? `for<${names.join(', ')}> ` : '');
    this.boundLifetimes -= count;
    return term;
  }

  private type(): Term {
    return this.term((tag) => this.typeAfter(tag));
  }

  private typeAfter(tag: string): Term {
    switch (tag) {
      case 'A':
      case 'S': {
        const { whole, home } = this.type();
        return { whole: `[${whole}${tag === 'A' ? `; ${this.constant().whole}` : ''}]`, legacy: '[_]', home };
      }
      case 'T': {
        const types = this.untilEnd(() => this.type());
        const home = types.find((type) => type.home)?.home;
        return { whole: `(${listOf(types)}${types.length === 1 ? ',' : ''})`, legacy: '(_)', home };
      }
      case 'R':
      case 'Q': {
        const index = this.skip('L') ? this.base62() : 0;
        const [lifetime, mutable] = [index > 0 ? `${this.lifetime(index)} ` : '', tag === 'Q' ? 'mut ' : ''];
        const { whole, legacy, home } = this.type();
        return { whole: `&${lifetime}${mutable}${whole}`, legacy: `&${mutable}${legacy}`, home };
      }
      case 'P':
      case 'O': {
        const pointer = tag === 'P' ? '*const ' : '*mut ';
        const { whole, legacy, home } = this.type();
        return { whole: pointer + whole, legacy: pointer + legacy, home };
      }
      case 'F':
        return this.withBinder((binder) => this.functionPointer(binder));
      case 'D':
        return this.traitObject();
      default:
        return BASIC_TYPES[tag] ? plain(BASIC_TYPES[tag]) : this.pathAfter(tag);
    }
  }

  private functionPointer(binder: string): Term {
    const unsafe = this.skip('U') ? 'unsafe ' : '';
    const abi = this.skip('K') ? `extern "${this.skip('C') ? 'C' : this.identifier().replaceAll('_', '-')}" ` : '';
    const parameters = listOf(this.untilEnd(() => this.type()));
    const result = this.skip('u') ? '' : ` -> ${this.type().whole}`;
    return { whole: `${binder}${unsafe}${abi}fn(${parameters})${result}`, legacy: 'fn(_)' };
  }

  private traitObject(): Term {
    const bounds = this.withBinder((binder) => {
      const traits = this.untilEnd(() => this.traitWithBindings());
      return {
        whole: `dyn ${binder}${listOf(traits, ' + ')}`,
        legacy: `dyn ${traits[0]?.legacy}`,
        home: traits[0]?.home,
      };
    });
    need(this.skip('L'));
    const index = this.base62();
    return index === 0 ? bounds : { ...bounds, whole: `${bounds.whole} + ${this.lifetime(index)}` };
  }

  private traitWithBindings(): Term {
    const trait = this.path();
    const bindings = [];
    while (this.skip('p')) bindings.push(plain(`${this.identifier()} = ${this.genericArgument().whole}`));
    if (bindings.length === 0) return trait;
    return { ...trait, whole: `${trait.unclosed ? `${trait.unclosed}, ` : `${trait.whole}<`}${listOf(bindings)}>` };
  }

  private constant(): Term {
    return this.term((tag) => {
      if (tag === 'p') return plain('_');
      need(BASIC_TYPES[tag]);
      const sign = this.skip('n') ? '-' : '';
      const hex = this.take(/[\da-f]*_/y).slice(0, -1) || '0';
      if (tag === 'b') return plain(String(hex !== '0'));
      if (tag === 'c') return plain(spellCharacter(parseInt(hex, 16)));
      return plain(sign + (hex.length > 16 ? `0x${hex}` : BigInt(`0x${hex}`)));
    });
  }
}

/** Gives `undefined` for any other symbol, and for a damaged one. */
export function demangleV0(symbol: string): V0Name | undefined {
  if (!symbol.startsWith('_R')) return undefined;
  try {
    const text = symbol.slice(2);
    // The instantiating crate comes last, and the impls before it need it.
    const { name } = new Reader(text, new Reader(text).symbol().user).symbol();
    return { whole: name.asValue ?? name.whole, legacy: name.legacy, crate: name.crate ?? '' };
  } catch (error) {
    if (error instanceof Malformed) return undefined;
    throw error;
  }
}
