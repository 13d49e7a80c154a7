#!/usr/bin/env node
import { formatProfile } from '../tools/format-profile';
import { readProfile } from '../tools/read-profile';
import { sumProfile } from '../tools/sum-profile';
import { runTool } from './run-tool';

void runTool({
  name: 'mprof',
  purpose: 'Prints size bins, direct allocations, leaks and the call graph from the file that PROF wrote.',
  defaultFile: 'mpatrol.out',
  flags: {
    addresses: { short: 'a', help: 'Keep the call sites within a function apart, and show their lines.' },
    counts: { short: 'c', help: 'Sort and share by blocks, not by bytes.' },
    'stack-depth': {
      short: 'n',
      counted: true,
      help: 'Tell leaks apart by this many frames: 1 unless set, 0 for all.',
    },
  },
  run({ file, has, count }) {
    const sums = sumProfile(readProfile(file), { addresses: has('addresses'), stackDepth: count('stack-depth') ?? 1 });
    return formatProfile(sums, has('counts') ? 'blocks' : 'bytes');
  },
});
