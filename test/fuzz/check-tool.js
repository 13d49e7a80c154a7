const assert = require('node:assert');
const { InputError } = require('../../dist/tools/input');

/** A tool either refuses its file by name, or prints lines that cannot steer a terminal. Says whether it printed. */
function checkTool(file, print) {
  try {
    for (const line of print()) assert.doesNotMatch(line, /\p{Cc}/u);
    return true;
  } catch (error) {
    if (error instanceof InputError && error.message.includes(file)) return false;
    throw error;
  }
}

module.exports = { checkTool };
