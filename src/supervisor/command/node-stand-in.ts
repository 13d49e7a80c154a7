// Scripts often say `NODE_OPTIONS=… mocha`, which drops our module. So a shell finds a `node` of ours that puts it back.
import { mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { joinWords } from '../../messages/words';
import { FOLDER, PRELOAD } from './run-folder';

const SCRIPT = [
  '#!/bin/sh',
  `preload=${joinWords([PRELOAD])}`,
  'case "$NODE_OPTIONS" in',
  '  *"$preload"*) ;;',
  `  *) [ -z "$${FOLDER}" ] || export NODE_OPTIONS="$preload $NODE_OPTIONS" ;;`,
  'esac',
  // Only those later in PATH, so that two of these never call each other. A script may have left none there.
  `folders=$PATH:${joinWords([path.dirname(process.execPath)])}`,
  'exec "$(PATH=${folders##*"${0%/node}":}; command -v node)" "$@"',
  '',
].join('\n');

/** Only for what starts a shell anyway, since a shell drops the variables whose names it does not like. */
export function withNodeStandIn(folder: string, env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const bin = path.join(folder, 'bin');
  if (env.PATH === undefined || bin.includes(path.delimiter)) return env;
  if (mkdirSync(bin, { recursive: true }) !== undefined) writeFileSync(path.join(bin, 'node'), SCRIPT, { mode: 0o700 });
  const others = env.PATH.split(path.delimiter).filter((entry) => entry !== bin);
  return { ...env, PATH: [bin, ...others].join(path.delimiter) };
}
