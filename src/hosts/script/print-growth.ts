import { now, setInterval } from '../../core/clock';
import { count, oneLine } from '../../messages/words';
import type { GrowthWatch } from '../../session/growth-watch';

interface Settings {
  everyMs: number;
  /** Of the script. */
  name: string;
  isDue(): boolean;
  onError(error: unknown): void;
}

/** Serves `--every`. Its timer keeps no process alive, and stops at the first error. */
export function printGrowth(growth: GrowthWatch, { everyMs, name, isDue, onError }: Settings): void {
  const startedAt = now();
  let isLooking = false;
  const look = async (): Promise<void> => {
    if (isLooking || !isDue()) return;
    isLooking = true;
    const { live, risen, lines } = await growth.look();
    const seconds = Number(((now() - startedAt) / 1000).toFixed(everyMs < 10_000 ? 1 : 0));
    const grown = risen === 0 ? 'no site has grown' : `${count(risen, 'site has', 'sites have')} grown`;
    const headline = `${name} (process ${process.pid}) after ${seconds} s: ${count(live.bytes, 'native byte')} alive, ${grown}`;
    process.stderr.write([`jest-mpatrol: ${oneLine(headline)}`, ...lines, ''].join('\n'));
    isLooking = false;
  };
  setInterval(() => void look().catch(onError), everyMs).unref();
}
