// The log is written by native/library/log/.
import { InputError, readLines } from './input';

export interface LoggedBlock {
  address: string;
  size: number;
  allocator: string;
  index: number;
  resizes: number;
  /** `[function|file|line]` */
  source: string;
  stack: string[];
}

export interface LogFindings {
  /** The blocks that its ALLOC, REALLOC and FREE entries leave alive, by index. */
  replayed: Map<number, LoggedBlock>;
  /** The list of SHOWUNFREED. */
  listed?: LoggedBlock[];
  entries: Set<string>;
  /** The live blocks of the last summary. */
  alive?: { blocks: number; bytes: number };
  /** The signal, such as SIGTERM, that has ended the program from outside. */
  endedBy?: string;
  /** Whether it reaches the line that the core writes last. */
  complete: boolean;
}

const KIND = 'an mpatrol log';
const LOG_VERSION = '1';
const BANNER = /^\uFEFF?@\(#\) mpatrol .*log format (\d+)/;
// A name of any length would make these quadratic in the length of a line.
const CALL = /^(ALLOC|REALLOC|FREE): (.{1,64}?) \((\w+)(?:, (\d+) bytes?, \d+ bytes?)?\) (\[.*\])/;
const BLOCK = /^ {4}(0x\w+) \((\d+) bytes?\) \{(.{1,64}?):(\d+):(\d+)\} (\[.*\])/;
const FRAME = /^ {8}0x\w+ /;
const ALIVE = /^allocated blocks: +(\d+) \((\d+) /;
const ENDED = /^ended by (SIG\w+), /;
const RESULT = /^returns (0x\w+)/;

function parseBlock(line: string): LoggedBlock | undefined {
  const [, address, size, allocator = '', index, resizes, source = ''] = BLOCK.exec(line) ?? [];
  if (address === undefined) return undefined;
  return { address, size: Number(size), allocator, index: Number(index), resizes: Number(resizes), source, stack: [] };
}

/** Follows the entries of calls. A call takes effect only when the log shows that it worked. */
class Replay {
  readonly live = new Map<number, LoggedBlock>();
  readonly entries = new Set<string>();
  private call?: { entry: string; block: LoggedBlock };

  /** Returns the stack that the next frames belong to. */
  read(line: string): string[] | undefined {
    const [, entry, allocator = '', index, size, source = ''] = CALL.exec(line) ?? [];
    if (entry !== undefined) {
      const block = { address: '', size: Number(size), allocator, index: Number(index), resizes: 0, source, stack: [] };
      this.call = { entry, block };
      this.entries.add(entry);
      return block.stack;
    }
    if (line.startsWith('ERROR: ')) this.call = undefined;
    if (this.call) this.continueCall(this.call.entry, this.call.block, line);
    return undefined;
  }

  private continueCall(entry: string, block: LoggedBlock, line: string): void {
    const old = parseBlock(line);
    const [, address] = RESULT.exec(line) ?? [];
    if (old && entry === 'REALLOC') Object.assign(block, { index: old.index, resizes: old.resizes + 1 });
    else if (old && entry === 'FREE') this.live.delete(old.index);
    else if (address && Number(address) !== 0 && entry !== 'FREE') this.live.set(block.index, { ...block, address });
    if (address || (old && entry === 'FREE')) this.call = undefined;
  }
}

export function readLog(path: string): LogFindings {
  const replay = new Replay();
  const findings: LogFindings = { replayed: replay.live, entries: replay.entries, complete: false };
  let started = false;
  let listing: LoggedBlock[] | undefined;
  let stack: string[] | undefined;
  for (const line of readLines(path, KIND)) {
    if (!started) {
      const [, version] = BANNER.exec(line) ?? [];
      if (version === undefined) break;
      if (version !== LOG_VERSION) {
        throw new InputError(`${path} is a log of format ${version}, and this tool reads format ${LOG_VERSION}`);
      }
      started = true;
    } else if (FRAME.test(line)) {
      stack?.push(line);
    } else if (line !== '') {
      const listed = listing && parseBlock(line);
      if (listed) listing?.push(listed);
      else listing = line.startsWith('unfreed allocations: ') ? (findings.listed = []) : undefined;
      stack = listed ? listed.stack : replay.read(line);
      const [, blocks, bytes] = ALIVE.exec(line) ?? [];
      if (blocks !== undefined) findings.alive = { blocks: Number(blocks), bytes: Number(bytes) };
      findings.endedBy ??= ENDED.exec(line)?.[1];
      findings.complete = line === 'end of log';
    }
  }
  if (!started) throw new InputError(`${path} is not ${KIND}`);
  return findings;
}
