import { count, oneLine } from '../messages/words';
import { InputError } from './input';
import type { LogFindings, LoggedBlock } from './read-log';

export interface UnfreedView {
  /** Replay the calls even where the log has a list of its own. */
  ignoreList: boolean;
  maxStack: number;
}

function chooseBlocks(path: string, log: LogFindings, ignoreList: boolean): LoggedBlock[] {
  if (log.listed && log.complete && !ignoreList) return log.listed;
  const lacksAllocations = !log.entries.has('ALLOC') && log.alive?.blocks !== 0;
  const lacksFrees = !log.entries.has('FREE') && log.replayed.size > (log.alive?.blocks ?? Infinity);
  if (log.complete && (lacksAllocations || lacksFrees)) {
    const advice = log.endedBy
      ? `${log.endedBy} ended the program, and SHOWUNFREED needs a normal exit, so run it with LOGALL`
      : 'run the program with LOGALL or SHOWUNFREED';
    throw new InputError(`${path} does not tell which blocks are unfreed: ${advice}`);
  }
  return [...log.replayed.values()].sort((a, b) => a.index - b.index);
}

/** Lists the blocks as the log itself would. What a cut-off log shows is listed before it is refused. */
export function* formatUnfreed(path: string, log: LogFindings, view: UnfreedView): Generator<string> {
  const blocks = chooseBlocks(path, log, view.ignoreList);
  const bytes = blocks.reduce((sum, { size }) => sum + size, 0);
  if (log.complete || blocks.length > 0) yield `unfreed allocations: ${blocks.length} (${count(bytes, 'byte')})`;
  for (const { address, size, allocator, index, resizes, source, stack } of blocks) {
    yield oneLine(`    ${address} (${count(size, 'byte')}) {${allocator}:${index}:${resizes}} ${source}`);
    yield* stack.slice(0, view.maxStack).map(oneLine);
    yield '';
  }
  const { alive } = log;
  if (log.complete && alive && blocks !== log.listed && (alive.blocks !== blocks.length || alive.bytes !== bytes)) {
    const summed = `${count(alive.bytes, 'byte')} in ${count(alive.blocks, 'block')}`;
    yield `Some calls were not logged: the log's summary counts ${summed}. LOGALL logs them all.`;
  }
  if (log.endedBy) yield `${log.endedBy} ended the program, which might have freed these blocks later.`;
  if (!log.complete) {
    throw new InputError(`${path} is cut off: the program is still running, or did not end normally`);
  }
}
