import { parseArgs } from 'node:util';
import { checkCoreKeywords, readKeywords, type KeywordKind } from '../options/core-keywords';
import { nearest } from '../options/nearest';
import { UsageError } from '../tools/input';

interface Flag {
  name: string;
  short?: string;
  /** How the help shows its value, where it takes one. */
  value?: string;
  /** What it adds to `MPATROL_OPTIONS`. The flags of the command itself add nothing. */
  keywords?: string;
  help: string;
}

export interface Invocation {
  /** The long names of the flags that were given. */
  given: Set<string>;
  keywords: string[];
  command: string[];
}

// prettier-ignore
const SHORT_FLAGS: Record<string, string> = {
  ALLOCSTOP: 'A', ALLOCBYTE: 'a', CHECK: 'C', CHECKALL: 'c', DEFALIGN: 'D', PROGFILE: 'e', FREESTOP: 'F', FREEBYTE: 'f',
  SAFESIGNALS: 'g', LIMIT: 'L', LOGFILE: 'l', USEMMAP: 'm', NOPROTECT: 'N', NOFREE: 'n', OFLOWSIZE: 'O', OFLOWBYTE: 'o',
  REALLOCSTOP: 'R', UNFREEDABORT: 'U', PRESERVE: 'v', OFLOWWATCH: 'w', FAILSEED: 'Z', FAILFREQ: 'z',
};

const VALUES: Record<KeywordKind, string | undefined> = {
  Flag: undefined,
  Count: undefined,
  Number: '<n>',
  Byte: '<n>',
  Power: '<n>',
  Range: '<range>',
  Text: '<file>',
  Placement: 'lower|upper',
  Action: '<action>',
};

function combination(name: string, short: string, keywords: string): Flag {
  return { name, short, keywords, help: `${keywords.replace(' ', ' and ')}.` };
}

function listFlags(): Flag[] {
  return [
    { name: 'dynamic', short: 'd', help: 'Preload the core, for a program that was not linked with it.' },
    { name: 'help', short: 'h', help: 'Print this text.' },
    { name: 'show-env', help: 'Print the MPATROL_OPTIONS that the flags give, and run nothing.' },
    { name: 'version', short: 'V', help: 'Print the version.' },
    combination('page-alloc-lower', 'p', 'PAGEALLOC=LOWER'),
    combination('page-alloc-upper', 'P', 'PAGEALLOC=UPPER'),
    combination('show-layout', 'S', 'SHOWMAP SHOWSYMBOLS'),
    combination('show-blocks', 's', 'SHOWFREED SHOWUNFREED'),
    ...readKeywords()
      .filter(({ name }) => name !== 'HELP')
      .map(({ name, flag, kind, help }) => ({
        name: flag,
        short: SHORT_FLAGS[name],
        value: VALUES[kind],
        keywords: name,
        help,
      })),
  ];
}

export function describeFlags(): string[] {
  return listFlags().map(({ name, short, value = '', help }) => {
    const forms = `  ${short ? `-${short},` : '   '} --${name} ${value}`;
    return `${forms.padEnd(31)} ${help}`;
  });
}

function toKeywords({ keywords = '' }: Flag, written: string, value: string | undefined): string {
  if (value?.includes('"')) throw new UsageError(`${written}: a value cannot hold a double quote`);
  return value === undefined ? keywords : `${keywords}=${/\s/.test(value) ? `"${value}"` : value}`;
}

/** A long flag may also be spelt as its keyword is, without hyphens. */
function bySpelling(flags: Flag[]): Map<string, Flag> {
  return new Map(flags.flatMap((flag) => [flag.name, flag.name.replaceAll('-', '')].map((name) => [name, flag])));
}

function unknownFlag(written: string, flags: Flag[]): UsageError {
  const names = flags.map(({ name }) => `--${name}`);
  const hint = written.startsWith('--') ? `did you mean ${nearest(written, names)}?` : '--help lists them';
  return new UsageError(`unknown flag ${written}; ${hint}`);
}

/** The core itself warns of what is wrong in the inherited keywords. They count here since the size bounds interact. */
function checkKeywords(keywords: string[], inherited: string): void {
  const known = checkCoreKeywords(inherited);
  const problems = checkCoreKeywords([inherited, ...keywords].join(' ')).filter((problem) => !known.includes(problem));
  if (problems.length > 0) throw new UsageError(problems.join('; '));
}

/** Flags end at the first argument that is not one: all that follows belongs to the command. */
export function parseInvocation(args: string[], inherited: string): Invocation {
  const flags = listFlags();
  const spellings = bySpelling(flags);
  const options = Object.fromEntries(
    [...spellings].map(([name, { short, value }]) => [
      name,
      { type: value ? 'string' : 'boolean', ...(short && { short }) } as const,
    ]),
  );
  const invocation: Invocation = { given: new Set(), keywords: [], command: [] };
  for (const token of parseArgs({ args, options, strict: false, tokens: true }).tokens) {
    if (token.kind === 'positional' && invocation.keywords.at(-1) === 'NOFREE' && /^\d+$/.test(token.value)) {
      invocation.keywords.splice(-1, 1, `NOFREE=${token.value}`);
    } else if (token.kind === 'option') {
      const flag = spellings.get(token.name);
      if (!flag) throw unknownFlag(token.rawName, flags);
      invocation.given.add(flag.name);
      if (flag.keywords) invocation.keywords.push(toKeywords(flag, token.rawName, token.value));
    } else {
      invocation.command = args.slice(token.index + (token.kind === 'positional' ? 0 : 1));
      break;
    }
  }
  checkKeywords(invocation.keywords, inherited);
  return invocation;
}
