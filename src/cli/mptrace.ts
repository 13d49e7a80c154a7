#!/usr/bin/env node
import { formatTrace } from '../tools/format-trace';
import { readTrace } from '../tools/read-trace';
import { runTool } from './run-tool';

void runTool({
  name: 'mptrace',
  purpose: 'Prints events and statistics from the file that TRACE wrote.',
  defaultFile: 'mpatrol.trace',
  flags: { summary: { short: 's', help: 'Print only the statistics.' } },
  run: ({ file, has }) => formatTrace(readTrace(file), !has('summary')),
});
