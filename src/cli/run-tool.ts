import { pipeline } from 'node:stream/promises';
import { parseArgs } from 'node:util';
import { readVersion } from '../install/layout';
import { oneLine } from '../messages/words';
import { InputError, UsageError } from '../tools/input';

interface ToolFlag {
  short: string;
  /** Whether a count follows it. */
  counted?: boolean;
  help: string;
}

interface ToolArguments {
  file: string;
  has(flag: string): boolean;
  count(flag: string): number | undefined;
}

/** A command that reads one of the core's files and prints lines. */
interface Tool {
  name: string;
  purpose: string;
  defaultFile: string;
  flags: Record<string, ToolFlag>;
  run(input: ToolArguments): Iterable<string>;
}

const BATCH_CHARACTERS = 1 << 16;

function chooseOutput(tool: Tool, args: string[]): Iterable<string> {
  const flags = Object.entries<ToolFlag>({
    ...tool.flags,
    help: { short: 'h', help: 'Print this text.' },
    version: { short: 'V', help: 'Print the version.' },
  });
  const options = Object.fromEntries(
    flags.map(([name, { short, counted }]) => [name, { short, type: counted ? 'string' : 'boolean' } as const]),
  );
  const { values, positionals } = parseArgs({ args, options, allowPositionals: true });
  if (values.version) return [`${tool.name} ${readVersion()}`];
  if (values.help) {
    const rows = flags.map(
      ([name, { short, counted, help }]) => `  -${short}, --${name}${counted ? ' <n>' : ''}`.padEnd(26) + help,
    );
    return [
      `Usage: ${tool.name} [flags] [file]`,
      '',
      tool.purpose,
      `The file is ${tool.defaultFile} unless one is named; - is standard input.`,
      '',
      ...rows,
    ];
  }
  if (positionals.length > 1) throw new UsageError(`it reads one file, and ${positionals.length} were given`);
  return tool.run({
    file: positionals[0] ?? tool.defaultFile,
    has: (flag) => values[flag] === true,
    count(flag) {
      const value = values[flag];
      if (value === undefined) return undefined;
      if (!/^\d+$/.test(String(value))) throw new UsageError(`--${flag} takes a whole number, not "${value}"`);
      return Number(value);
    },
  });
}

/** Prints all the lines that came before an error, then the error. The reader of the output sets the pace. */
export async function runTool(tool: Tool): Promise<void> {
  let failure: unknown;
  function* batches(): Generator<string> {
    let batch = '';
    try {
      for (const line of chooseOutput(tool, process.argv.slice(2))) {
        batch += `${oneLine(line)}\n`;
        if (batch.length < BATCH_CHARACTERS) continue;
        yield batch;
        batch = '';
      }
    } catch (error) {
      failure = error;
    }
    yield batch;
  }
  await pipeline(batches, process.stdout).catch((error: unknown) => (failure = error));
  if (failure === undefined) return;
  const { code, message } = failure as NodeJS.ErrnoException;
  if (code === 'EPIPE') return;
  if (code === undefined && !(failure instanceof InputError)) throw failure;
  process.stderr.write(`${tool.name}: ${message}\n`);
  process.exitCode = failure instanceof UsageError || code?.startsWith('ERR_PARSE_ARGS') ? 2 : 1;
}
