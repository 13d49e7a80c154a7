const fs = require('node:fs');

const TICKS_PER_SECOND = 100;

/** In user and kernel mode, of all the processes that this one has waited for, and that they have. */
function cpuSecondsOfChildren() {
  const fields = fs.readFileSync('/proc/self/stat', 'latin1').split(') ').at(-1).split(' ');
  return (Number(fields[13]) + Number(fields[14])) / TICKS_PER_SECOND;
}

module.exports = { cpuSecondsOfChildren };
