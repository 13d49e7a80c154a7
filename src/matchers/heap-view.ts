import { inspect, types } from 'node:util';
import type { RawBlock } from '../core/raw';
import type { Frame } from '../records/finding';
import type { Checks } from '../session/checks';
import { refuse } from './arguments';
import type { Block, Mpatrol, Sandbox } from './types';

/** The `mpatrol` object. What it returns is made in the test's own realm, as `toStrictEqual` demands. */
export function viewHeap(checks: Checks, sandbox: Sandbox): Mpatrol {
  const { core } = checks;
  const copy = <T>(data: T): T => sandbox.JSON.parse(JSON.stringify(data)) as T;

  const present = (raw: RawBlock, listed: RawBlock[]): Block => {
    const block: Block = {
      // Read on demand, since an address that lay in memory would keep the block reachable.
      get address(): bigint {
        return raw.address;
      },
      size: raw.size,
      type: raw.allocator,
      get stack(): Frame[] {
        const others = listed.splice(0).map(({ site }) => site);
        return copy(checks.framesOf(raw.site, others));
      },
    };
    Object.defineProperty(block, inspect.custom, { value: () => ({ ...block }) });
    return Object.setPrototypeOf(block, sandbox.Object.prototype) as Block;
  };

  return {
    active: true,
    snapshot: () => core.snapshot(),
    iterate(since = 0) {
      if (!Number.isSafeInteger(since) || since < 0)
        refuse('mpatrol.iterate', 'it needs what snapshot() returned', since);
      const blocks = core.iterate(since);
      return sandbox.Array.from(blocks, (raw) => present(raw, blocks));
    },
    info(target) {
      const isAddress = typeof target === 'bigint' && target === BigInt.asUintN(64, target);
      if (!isAddress && !ArrayBuffer.isView(target) && !types.isAnyArrayBuffer(target)) {
        refuse('mpatrol.info', 'it needs an address as a bigint, a Buffer, a typed array or an ArrayBuffer', target);
      }
      const raw = core.info(target);
      return raw && present(raw, []);
    },
    check: () => copy(checks.findMisuse()),
    stats: () => copy(checks.measure()),
  };
}
