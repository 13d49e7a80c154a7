// The page's script shares this, so it imports nothing.
const UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];

/** Rounded, for tables and summaries. A finding keeps its exact figures. */
export function formatSize(bytes: number): string {
  const power = Math.min(UNITS.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  const value = bytes / 1024 ** power;
  return `${Number(value.toFixed(value < 100 ? 1 : 0))} ${UNITS[power]}`;
}
