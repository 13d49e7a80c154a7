#!/usr/bin/env node
import { formatUnfreed } from '../tools/format-unfreed';
import { readLog } from '../tools/read-log';
import { runTool } from './run-tool';

void runTool({
  name: 'mleak',
  purpose: 'Lists the unfreed blocks of a log that was written with LOGALL or SHOWUNFREED.',
  defaultFile: 'mpatrol.log',
  flags: {
    ignore: { short: 'i', help: "Replay the logged calls, and ignore the log's own list." },
    'max-stack': { short: 'n', counted: true, help: 'Print at most this many frames of each stack.' },
  },
  run: ({ file, has, count }) =>
    formatUnfreed(file, readLog(file), { ignoreList: has('ignore'), maxStack: count('max-stack') ?? Infinity }),
});
