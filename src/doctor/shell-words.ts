// Enough of the shell's syntax to tell which programs a script starts. Nothing is expanded, and nothing is run.

const TOKEN = /#.*|\d*[<>]+&?\s*[^\s;&|()]*|[;&|()\n]|(?:'[^']*'|"(?:\\[^]|[^"\\])*"|\\[^]|[^\s;&|()<>'"\\])+/g;
const QUOTED = /'([^']*)'|"((?:\\[^]|[^"\\])*)"|\\([^])/g;

const unquote = (word: string): string =>
  word.replace(QUOTED, (_, single?: string, double?: string, escaped?: string) => {
    return single ?? escaped ?? (double as string).replace(/\\(["\\])/g, '$1');
  });

/** The words of each simple command, without comments and redirections. */
export function splitCommands(script: string): string[][] {
  const commands: string[][] = [[]];
  for (const [token] of script.matchAll(TOKEN)) {
    if (/^[;&|()\n]/.test(token)) commands.push([]);
    else if (!/^(?:#|\d*[<>])/.test(token)) commands.at(-1)?.push(unquote(token));
  }
  return commands.filter((words) => words.length > 0);
}
