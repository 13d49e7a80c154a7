// A fixture's title states its verdict:
//   passes: ...        the test passes
//   fails: ... [text]  it fails with a finding, and the message holds each bracketed text
//   warns: ... [text]  it passes, and the summary has a warning for it that holds each such text
//   [!text]            the message does not hold the text
//   [@name]            stands for `file:line` of the source line that ends in the comment `// @name`
const fs = require('node:fs');
const path = require('node:path');

const FINDING = /\bNative [a-z -]+/;
const BRACKETED = /\[((?:[^[\]]|\[\])+)\]/g;

// A code frame can quote the very title that is being checked.
const CODE_FRAME_LINE = /^\s*>?\s*\d* \|.*$/gm;

/** Returns `file:line` for the one line of `sources` that ends in `// @name`. */
function markedLine(sources, name) {
  const found = sources.flatMap((source) =>
    fs
      .readFileSync(source, 'utf8')
      .split('\n')
      .flatMap((line, index) => (line.endsWith(`// @${name}`) ? [`${path.basename(source)}:${index + 1}`] : [])),
  );
  if (found.length !== 1) throw new Error(`${found.length} source lines are marked @${name}`);
  return found[0];
}

/** Numbers match whole: `1 byte` is not in `101 bytes`, nor `a.c:1` in `a.c:12`. */
function holds(message, text) {
  const literal = text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  return new RegExp(`${/^\d/.test(text) ? '(?<!\\d)' : ''}${literal}${/\d$/.test(text) ? '(?!\\d)' : ''}`).test(
    message,
  );
}

/** The warnings of the summary that name the test first, as one line and without its title. */
function warningsFor({ title }, output) {
  const entries = output.match(/^ {2}! Native .*(?:\n {4}.*)*/gm) ?? [];
  const parts = entries.map((entry) => entry.replace(/\s+/g, ' ').split(title));
  return parts.flatMap((split) => (split.length > 1 ? split.join('') : [])).join(' ');
}

function brokenPromises(test, { sources, output }, noOtherWarnings) {
  const { title, status, message } = test;
  const verdict = /^(passes|warns|fails):/.exec(title)?.[1];
  if (!verdict) return ['its title states no verdict'];
  if (status !== (verdict === 'fails' ? 'failed' : 'passed')) return [`its status is ${status}`];
  const prose = verdict === 'fails' ? message.replace(CODE_FRAME_LINE, '') : warningsFor(test, output);
  if (verdict === 'passes') return noOtherWarnings && prose ? [`it has a warning: ${prose}`] : [];
  if (!FINDING.test(prose)) return [verdict === 'fails' ? 'it failed without a finding' : 'it has no warning'];
  return [...title.matchAll(BRACKETED)].flatMap(([, claim]) => {
    const wanted = !claim.startsWith('!');
    const text = claim.replace(/^!/, '').replace(/@([\w-]+)$/, (_, name) => markedLine(sources, name));
    return holds(prose, text) === wanted ? [] : [`its message ${wanted ? 'lacks' : 'holds'} "${text}"`];
  });
}

/**
 * Lists every way in which a run departs from its titles; a right run gives `[]`.
 *
 * @param {import('./run-jest').Run} run
 * @param {{ failsOutsideTests?: boolean, noOtherWarnings?: boolean }} [options]
 * @returns {string[]}
 */
function checkTitles(run, { failsOutsideTests = false, noOtherWarnings = false } = {}) {
  const { tests, files, json, status, output } = run;
  if (tests.length === 0) return [`No test ran. The run printed:\n${output}`];
  const problems = tests.flatMap((test) => {
    const broken = brokenPromises(test, run, noOtherWarnings);
    return broken.length === 0 ? [] : [`${test.file} > ${test.fullName}: ${broken.join(', ')}\n${test.message}`];
  });
  if (json?.numRuntimeErrorTestSuites > 0) {
    const broken = files.filter((file) => file.message.includes('Test suite failed to run'));
    problems.push(
      `A file failed outside its tests:\n${broken.map((file) => `${file.name}\n${file.message}`).join('\n')}`,
    );
  }
  const expectedStatus = failsOutsideTests || tests.some(({ title }) => title.startsWith('fails:')) ? 1 : 0;
  if (status !== expectedStatus) problems.push(`The run exited with ${status}, not ${expectedStatus}:\n${output}`);
  return problems;
}

module.exports = { checkTitles, markedLine };
