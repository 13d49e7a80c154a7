// A faulty process writes its files again, and the input says what becomes of each write: two bytes for each.
const assert = require('node:assert');
const fs = require('node:fs');
const path = require('node:path');
const { judgeWholeProcess } = require('../../../dist/supervisor/command/judge-process');
const { ProcessLog } = require('../../../dist/supervisor/command/process-log');
const { readProcesses } = require('../../../dist/supervisor/command/read-processes');
const { recordProcess } = require('../seeds/processes');

const SCRIPTS = ['faults.leak(11); faults.doubleFree(12)', 'faults.doubleFree(12); faults.segfault()'];
const FATES = ['whole', 'whole', 'no room', 'killed'];
const recordings = new Map();

exports.seeds = () => SCRIPTS.map((_, index) => Buffer.alloc(24).fill(index, 0, 1));

/** Returns the fates that have struck. */
function replay({ entries, journal, crash }, folder, choices) {
  const struck = new Set();
  const { appendFileSync, openSync } = fs;
  const opened = [];
  fs.openSync = (...args) => opened[opened.push(openSync(...args)) - 1];
  fs.appendFileSync = (descriptor, text) => {
    if (struck.has('killed')) return;
    const [fate, share] = [FATES[(choices.shift() ?? 0) % FATES.length], (choices.shift() ?? 0) / 256];
    const bytes = Buffer.from(text);
    fs.writeSync(descriptor, fate === 'whole' ? bytes : bytes.subarray(0, share * bytes.length));
    struck.add(fate);
    if (fate === 'no room') throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
  };
  try {
    const log = new ProcessLog(folder, entries[0].script);
    const [note, crashFile] = [log.openJournal(), log.openCrashFile()];
    for (const entry of entries.slice(1)) log.write(entry);
    if (!struck.has('killed')) note(journal);
    // The core writes this one, and it has no way to tell of a failure.
    if (crash !== '') choices[0] = choices[0] % FATES.length < 2 ? 0 : FATES.indexOf('killed');
    if (crash !== '') fs.appendFileSync(crashFile, crash);
  } finally {
    Object.assign(fs, { appendFileSync, openSync });
    for (const descriptor of new Set(opened)) fs.closeSync(descriptor);
  }
  return struck;
}

exports.check = (file) => {
  const [rootDir, [first = 0, ...choices]] = [path.dirname(file), fs.readFileSync(file).subarray(0, 64)];
  const script = SCRIPTS[first % SCRIPTS.length];
  if (!recordings.has(script)) recordings.set(script, recordProcess(rootDir, script));
  const recording = recordings.get(script);
  const folder = fs.mkdtempSync(path.join(rootDir, 'replay-'));
  const struck = replay(recording, folder, choices);
  const [logged] = readProcesses(folder);
  fs.rmSync(folder, { recursive: true });

  const { record, failures, isUnchecked } = judgeWholeProcess({ ...logged, isAlive: false }, recording.project);
  const faults = record?.tests[0].findings.filter(({ verdict }) => verdict === 'fails') ?? [];
  assert.strictEqual(failures.length > 0, struck.has('no room'));
  if (failures.length > 0) return false;
  if (!struck.has('killed')) assert.strictEqual(faults.length, 2);
  // One that is killed before it has told of an addon had nothing to check.
  else assert.ok(faults.length === 2 || isUnchecked || !logged.hasAddon);
  return faults.length === 2;
};
