// Runs one command, and measures its wall time, and the CPU time and peak memory of its process tree.
const { spawn } = require('node:child_process');
const fs = require('node:fs');
const { cpuSecondsOfChildren } = require('../test/support/children-cpu');

const SAMPLE_EVERY_MS = 20;

function readProc(file) {
  try {
    return fs.readFileSync(`/proc/${file}`, 'utf8');
  } catch {
    return ''; // The process has just ended.
  }
}

function treeOf(pid) {
  const children = readProc(`${pid}/task/${pid}/children`).split(' ').filter(Boolean);
  return [pid, ...children.flatMap(treeOf)];
}

/** The processes of a tree map the same Node binary. `memory` counts those pages once, and `rss` in each process. */
function memoryOf(root) {
  const statuses = treeOf(root).map((pid) => readProc(`${pid}/status`));
  const field = (name) =>
    statuses.map((status) => (new RegExp(`^${name}:\\s*(\\d+)`, 'm').exec(status)?.[1] ?? 0) / 1024);
  const sum = (values) => values.reduce((total, value) => total + value, 0);
  const [rss, files] = [sum(field('VmRSS')), field('RssFile')];
  return { rss, memory: rss - sum(files) + Math.max(...files) };
}

/** @returns {Promise<{ seconds: number, cpuSeconds: number, memory: number, rss: number, output: string }>} Sizes are in MiB. */
function measure([program, ...args], options) {
  const [cpuBefore, start] = [cpuSecondsOfChildren(), performance.now()];
  const child = spawn(program, args, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
  const result = { memory: 0, rss: 0, output: '' };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (result.output += text));
  const sampler = setInterval(() => {
    for (const [name, size] of Object.entries(memoryOf(child.pid))) result[name] = Math.max(result[name], size);
  }, SAMPLE_EVERY_MS);
  return new Promise((resolve, reject) => {
    child.on('error', reject).on('close', () => {
      resolve({
        ...result,
        seconds: (performance.now() - start) / 1000,
        cpuSeconds: cpuSecondsOfChildren() - cpuBefore,
      });
    });
  }).finally(() => clearInterval(sampler));
}

module.exports = { measure };
