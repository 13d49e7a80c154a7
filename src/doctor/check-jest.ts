import type { Config } from '@jest/types';
import { readFileSync } from 'node:fs';
import type { Diagnosis } from './diagnosis';
import { runNode } from './run-node';

/** The project's own Jest, and the config as that Jest resolves it. */
export interface ResolvedJest {
  command: string;
  globalConfig: Config.GlobalConfig;
  configs: Config.ProjectConfig[];
}

const SUPPORTED = /^(29\.7|30)\./;
const INSTALL = 'Run "npm install --save-dev jest@30".';

function findInstalled(): { command: string; version: string } | undefined {
  const resolve = (name: string): string => require.resolve(name, { paths: [process.cwd()] });
  try {
    const { version } = JSON.parse(readFileSync(resolve('jest/package.json'), 'utf8')) as { version: string };
    return { command: resolve('jest/bin/jest'), version };
  } catch {
    return undefined;
  }
}

/** A config file may print lines of its own, before Jest's or after. */
function parseConfig(stdout: string): Omit<ResolvedJest, 'command'> | undefined {
  const [json] = /^\{\n {2}"configs": \[[^]*?^\}/m.exec(stdout) ?? [];
  return json === undefined ? undefined : (JSON.parse(json) as ResolvedJest);
}

export function checkJest(jestArgs: string[]): { diagnosis: Diagnosis; jest?: ResolvedJest } {
  const installed = findInstalled();
  if (!installed) {
    const fix = `${INSTALL} If it is installed, run the doctor in the project's folder.`;
    return { diagnosis: { level: 'problem', text: `Jest cannot be found from ${process.cwd()}.`, fix } };
  }
  const { command, version } = installed;
  if (!SUPPORTED.test(version)) {
    return {
      diagnosis: { level: 'problem', text: `This is Jest ${version}, and 29.7 or 30 is needed.`, fix: INSTALL },
    };
  }
  const run = runNode([command, '--showConfig', ...jestArgs]);
  const config = run.succeeded ? parseConfig(run.stdout) : undefined;
  if (config) return { diagnosis: { level: 'ok', text: `Jest ${version}` }, jest: { ...config, command } };
  const fix = 'Correct the config until "npx jest --showConfig" prints it.';
  return {
    diagnosis: { level: 'problem', text: `Jest ${version} cannot read its config.`, details: run.complaint, fix },
  };
}
