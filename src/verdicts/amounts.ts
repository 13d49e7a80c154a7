import type { Amount } from '../records/run';

export function sumAmounts(amounts: Amount[]): Amount {
  const sum = { blocks: 0, bytes: 0 };
  for (const { blocks, bytes } of amounts) {
    sum.blocks += blocks;
    sum.bytes += bytes;
  }
  return sum;
}
