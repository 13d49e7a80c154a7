import { formatFinding } from '../messages/format-finding';
import { count } from '../messages/words';
import type { Finding } from '../records/finding';
import { sumAmounts } from '../verdicts/amounts';

/** For all the failures of one test. With Jest's own lines around them, they stay under 10 kB. */
const MOST_BYTES = 7000;

function summarize(rest: Finding[]): string {
  const { blocks, bytes } = sumAmounts(rest.filter((finding) => 'holds' in finding));
  const leaked = blocks > 0 ? `, with ${count(bytes, 'byte')} in ${count(blocks, 'block')}` : '';
  return `Native findings not shown here: ${rest.length} more${leaked}. The option reports: ['html'] lists them all.`;
}

/** Keeps the end, where the line for the suppressions file is. */
function cutMiddle(text: string): string {
  const bytes = Buffer.from(text);
  if (bytes.length <= MOST_BYTES) return text;
  return `${bytes.subarray(0, MOST_BYTES - 1000).toString()}\n…\n${bytes.subarray(-990).toString()}`;
}

/** A message for each finding as far as there is room, then one for all the rest. */
export function formatFailures(findings: Finding[], rootDir: string): string[] {
  const messages: string[] = [];
  const said = new Set<string>();
  let room = MOST_BYTES;
  for (const [index, finding] of findings.entries()) {
    const message = cutMiddle(formatFinding(finding, { rootDir, said }));
    room -= Buffer.byteLength(message);
    if (room < 0 && index > 0) return [...messages, summarize(findings.slice(index))];
    messages.push(message);
  }
  return messages;
}
