// Fuzzes one JavaScript target, guided by coverage: node fuzz.js TARGET SECONDS SEED INPUT_FILE
// Each input is in INPUT_FILE before it runs, so the last one is there however the process ends.
const fs = require('node:fs');
const path = require('node:path');
const vm = require('node:vm');
const { countFeatures, literals, reachedSomethingNew } = require('./coverage');
const { createMutator } = require('./mutate');
const { createRandom } = require('./random');

const LARGEST_KEPT = 64 * 1024;
const SLOWEST_MS = 2000;
const HANG_MS = 60_000;

const [name, seconds, seed, inputFile] = process.argv.slice(2);
const target = require(`../targets/${name}`);
const corpus = target.seeds(path.dirname(inputFile)).map((each) => Buffer.from(each));
const random = createRandom(Number(seed));
const mutate = createMutator(random, corpus, [...literals, ...(target.words ?? [])]);

// Only a script's timeout can stop a loop or a regular expression that does not end.
const context = vm.createContext({ check: () => target.check(inputFile) });
const script = new vm.Script('check()');
const tally = { inputs: 0, accepted: 0 };

function attempt(bytes) {
  fs.writeFileSync(inputFile, bytes);
  const before = process.cpuUsage();
  const accepted = script.runInContext(context, { timeout: HANG_MS });
  const spent = Math.round(process.cpuUsage(before).user / 1000);
  if (spent > SLOWEST_MS) throw new Error(`An input of ${bytes.length} bytes took ${spent} ms of CPU.`);
  tally.inputs++;
  tally.accepted += Number(accepted);
  return { accepted, isNew: reachedSomethingNew() };
}

if (!corpus.every((bytes) => attempt(bytes).accepted)) throw new Error('A seed was refused.');

// Most children of a refused input are refused at the same place, so the accepted ones get more turns.
const sound = [...corpus];
for (const end = Date.now() + seconds * 1000; Date.now() < end;) {
  const bytes = mutate(random.pick(random.below(4) ? sound : corpus));
  const { accepted, isNew } = attempt(bytes);
  if (!isNew || bytes.length > LARGEST_KEPT) continue;
  corpus.push(bytes);
  if (accepted) sound.push(bytes);
}
console.log(`${tally.inputs} inputs, ${tally.accepted} accepted, ${countFeatures()} features`);
