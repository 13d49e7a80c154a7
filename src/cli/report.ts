import { parseArgs } from 'node:util';
import type { ReportFormat } from '../options/types';
import { publishToGitHub } from '../reports/formats/github';
import { mergeReports } from '../reports/merge-reports';
import { readReport } from '../reports/read-report';
import { formatSummary } from '../reports/terminal/format-summary';
import { currentScreen, escapeCiCommands } from '../reports/terminal/screen';
import { FORMATS, writeReports } from '../reports/write-reports';

const CHOICES = [...Object.keys(FORMATS), 'github'];

const USAGE = `Usage: jest-mpatrol report [options] <report.json>...

Merges the JSON reports of several runs or shards, prints their summary, and renders them.

  -f, --format <list>  any of ${CHOICES.join(', ')}, with commas between (default: html)
  -o, --out <folder>   where to write (default: mpatrol-report)`;

function parseFormats(lists: string[]): string[] {
  const formats = [...new Set(lists.flatMap((list) => list.split(',').map((name) => name.trim())))];
  const unknown = formats.find((format) => !CHOICES.includes(format));
  if (unknown !== undefined) throw new Error(`There is no format "${unknown}". Choose from ${CHOICES.join(', ')}.`);
  return formats;
}

export function report(args: string[]): number {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      format: { type: 'string', short: 'f', multiple: true, default: ['html'] },
      out: { type: 'string', short: 'o', default: 'mpatrol-report' },
      help: { type: 'boolean', short: 'h' },
    },
  });
  if (values.help) {
    console.log(USAGE);
    return 0;
  }
  const formats = parseFormats(values.format);
  const [first, ...others] = positionals.map(readReport);
  if (!first) throw new Error(`Name at least one report.json.\n\n${USAGE}`);
  const merged = mergeReports(first, others);

  const files = formats.filter((format): format is ReportFormat => format in FORMATS);
  const { written, problems } = writeReports(merged, files, values.out);
  const summary = formatSummary(
    merged,
    currentScreen(),
    written.some((path) => path.endsWith('.html')),
  );
  console.error(escapeCiCommands([...summary, ...merged.failures].join('\n')));
  if (formats.includes('github')) publishToGitHub(merged, (line) => process.stdout.write(`${line}\n`));
  written.forEach((path) => process.stdout.write(`${path}\n`));
  if (problems.length > 0) throw new Error(problems.join('\n'));
  return 0;
}
