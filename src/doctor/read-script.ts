// Follows a script of package.json, through wrappers and other scripts, to the test runners that it starts.
import { statSync } from 'node:fs';
import path from 'node:path';
import { readText } from '../install/manifest';
import { JEST, NODE_TEST, PLAIN_SCRIPT, RUNNERS, type Runner } from './runners';
import { splitCommands } from './shell-words';

export interface Start {
  runner: Runner;
  args: string[];
}

/** Each runs a command that stands among its arguments. */
const WRAPPER = /^(?:npx|pnpx|nyc|c8|istanbul|cross-env|env|dotenv|env-cmd|xvfb-run|time|timeout|exec|jest-mpatrol)$/;
const SHELL = /^(?:sh|bash|cross-env-shell|concurrently)$/;
const MANAGER = /^(?:npm|pnpm|yarn)$/;
const SCRIPT_LIST = /^(?:npm-run-all2?|run-[sp])$/;
const NODE = /^(?:node|tsx|ts-node|babel-node)$/;
const JEST_BEHIND_TEST = /^(?:react-scripts|craco|react-app-rewired|tsdx)$/;

/** With one of these, a package manager runs the script of another package. */
const ELSEWHERE = /^(?:-[rwCF]|-ws|--(?:recursive|workspaces?|prefix|filter|dir|cwd)(?:=.*)?|workspaces?)$/;
const NODE_FLAG_WITH_VALUE = /^(?:-r|--require|--import|--(?:experimental-)?loader|--env-file|--test-reporter)$/;
const ASSIGNMENT = /^\w+=/;

const isFlag = (word: string): boolean => word.startsWith('-');
const runnerOf = (program: string): Runner | undefined => RUNNERS.find(({ programs }) => programs.includes(program));

/** `mocha` for `mocha@10` and for `node_modules/mocha/bin/mocha.js`, but not for a user's `test/mocha.js`. */
function programOf(word: string): string {
  return word.includes('node_modules/') ? path.basename(word).replace(/\.[cm]?js$/, '') : word.replace(/(?<=.)@.*/, '');
}

function isKnown(word: string): boolean {
  const program = programOf(word);
  const kinds = [WRAPPER, SHELL, MANAGER, SCRIPT_LIST, NODE, JEST_BEHIND_TEST];
  return runnerOf(program) !== undefined || kinds.some((kind) => kind.test(program));
}

/** Nothing for a file that cannot be read, or that may start Jest. */
function runnerInFile(file: string): Runner | undefined {
  const isFile = (each: string): boolean => {
    try {
      return statSync(each).isFile();
    } catch {
      return false;
    }
  };
  const found = [file, `${file}.js`, path.join(file, 'index.js')].find(isFile);
  if (found === undefined) return undefined;
  const source = readText(found);
  const imported = [...source.matchAll(/\b(?:require\(|import\(?|from)\s*['"]([^'"\n]+)['"]/g)].map(([, name]) => name);
  const runner = RUNNERS.find(({ module }) => module !== undefined && imported.includes(module));
  return runner ?? (/\bjest\b(?!-mpatrol)/.test(source) ? undefined : PLAIN_SCRIPT);
}

/** In `test:*`, the star stops at a colon. Two stars do not. A regular expression could try their places without end. */
function matchesGlob(glob: string, name: string): boolean {
  // The lengths of the name's beginnings that match so far.
  let lengths = new Set([0]);
  for (const [part] of glob.matchAll(/\*+|[^*]+/g)) {
    if (part[0] !== '*') {
      lengths = new Set([...lengths].flatMap((at) => (name.startsWith(part, at) ? at + part.length : [])));
    } else {
      for (const at of lengths) if (at < name.length && (part !== '*' || name[at] !== ':')) lengths.add(at + 1);
    }
    if (lengths.size === 0) return false;
  }
  return lengths.has(name.length);
}

class ScriptReader {
  readonly starts: Start[] = [];
  readonly #followed = new Set<string>();

  constructor(
    private readonly scripts: Map<string, string>,
    private readonly rootDir: string,
  ) {}

  script(name: string): void {
    if (!this.scripts.has(name) || this.#followed.has(name)) return;
    this.#followed.add(name);
    this.script(`pre${name}`);
    this.#line(this.scripts.get(name) as string);
    this.script(`post${name}`);
  }

  #line(text: string): void {
    for (const words of splitCommands(text)) {
      this.#command(words, (word) => !ASSIGNMENT.test(word));
    }
  }

  /** The program is the first word for which `isProgram` holds. */
  #command(words: string[], isProgram = isKnown): void {
    const at = words.findIndex(isProgram);
    if (at < 0) return;
    const [program, args] = [programOf(words[at] as string), words.slice(at + 1)];
    if (WRAPPER.test(program)) this.#command(args);
    else if (SHELL.test(program)) args.forEach((arg) => this.#line(arg.replace(/^(npm|pnpm|yarn):/, 'run-s ')));
    else if (SCRIPT_LIST.test(program)) args.forEach((pattern) => this.#matching(pattern));
    else if (MANAGER.test(program) || (program === 'bun' && args[0] === 'run')) this.#manager(args);
    else if (NODE.test(program)) this.#node(args);
    else this.#add(JEST_BEHIND_TEST.test(program) && args[0] === 'test' ? JEST : runnerOf(program), args);
  }

  #add(runner: Runner | undefined, args: string[]): void {
    if (runner) this.starts.push({ runner, args });
  }

  #matching(pattern: string): void {
    const [glob = ''] = pattern.split(' ');
    for (const name of this.scripts.keys()) if (matchesGlob(glob, name)) this.script(name);
  }

  #manager(args: string[]): void {
    const own = args.includes('--') ? args.slice(0, args.indexOf('--')) : args;
    const [first = '', second = ''] = own.filter((word) => !isFlag(word));
    if (/^(?:exec|x|dlx)$/.test(first)) return this.#command(args);
    const name = /^run(?:-script)?$/.test(first) ? second : first === 't' ? 'test' : first;
    // Yarn and pnpm also run a package's command by its name.
    if (!this.scripts.has(name)) this.#command(isKnown(name) ? args : []);
    else if (!own.some((word) => ELSEWHERE.test(word))) this.script(name);
  }

  #node(args: string[]): void {
    const at = args.findIndex((word, index) => !isFlag(word) && !NODE_FLAG_WITH_VALUE.test(args[index - 1] ?? ''));
    const [flags, file] = [at < 0 ? args : args.slice(0, at), args[at]];
    if (flags.includes('--test')) this.#add(NODE_TEST, args);
    else if (file === undefined) return;
    else if (flags.includes('--run')) this.script(file);
    else if (file.includes('node_modules/')) this.#command(args.slice(at), () => true);
    else this.#add(runnerInFile(path.resolve(this.rootDir, file)), args);
  }
}

/** A plain script beside a runner is taken for a step of the build. */
export function readScript(name: string, scripts: Map<string, string>, rootDir: string): Start[] {
  const reader = new ScriptReader(scripts, rootDir);
  reader.script(name);
  const named = reader.starts.filter(({ runner }) => runner !== PLAIN_SCRIPT);
  return named.length > 0 ? named : reader.starts;
}
