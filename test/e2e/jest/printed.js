/** Resolves with what `child` writes to stderr from now on, as soon as that matches `pattern`. */
function printed(child, pattern) {
  return new Promise((resolve, reject) => {
    let text = '';
    child.stderr.on('data', (more) => pattern.test((text += more)) && resolve(text));
    child.on('close', () => reject(new Error(`Jest ended without printing ${pattern}:\n${text}`)));
  });
}

module.exports = { printed };
