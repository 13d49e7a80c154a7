import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { collectBugs } from '../bugs';
import { outcomeOf, overviewOf, TOTALS_COLUMNS } from '../overview';
import type { PageData } from '../page/page-data';
import { fileName } from '../places';
import type { Report } from '../report';
import { toPageBugs } from './html-bugs';
import { toPageTests } from './html-tests';

function toPageData(report: Report): PageData {
  const { rootDir } = report;
  const bugs = collectBugs(report);
  const { indexes, ...tests } = toPageTests(report, bugs);
  const { state, text } = outcomeOf(report, bugs);
  const { facts, notices } = overviewOf(report, bugs);
  return {
    project: basename(rootDir),
    state,
    outcome: text,
    facts,
    failures: report.failures,
    notices,
    bugs: toPageBugs(report, bugs, indexes),
    columns: TOTALS_COLUMNS.map(([heading, , meaning]) => ({ heading, meaning })),
    files: report.files.map((file) => fileName(file, rootDir)),
    ...tests,
  };
}

const readAsset = (name: string): string => readFileSync(join(__dirname, '../page', name), 'utf8');

/** One file that needs no network. Its policy lets the one script run, and lets nothing be fetched. */
export function renderHtml(report: Report): string {
  const script = readAsset('main.js');
  const hash = createHash('sha256').update(script).digest('base64');
  const data = JSON.stringify(toPageData(report)).replaceAll('<', '\\u003c');
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${hash}'">
<title>Native memory report</title>
<style>${readAsset('main.css')}</style>
</head>
<body>
<noscript>This report needs JavaScript.</noscript>
<script type="application/json" id="data">${data}</script>
<script>${script}</script>
</body>
</html>
`;
}
