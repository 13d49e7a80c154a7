import { checkAddons } from './check-addons';
import { checkConfig } from './check-config';
import { checkCore } from './check-core';
import { checkJest } from './check-jest';
import { checkPlanted } from './check-planted';
import { checkPlatform, checkSymbolizer } from './check-platform';
import { hasProblem, type Diagnosis } from './diagnosis';

/** `undefined` for a topic that an earlier problem keeps from being checked. */
export type Topic = [title: string, diagnoses: Diagnosis[] | undefined];

/** Checks the project in the working folder, and yields each topic as soon as it is known. */
export async function* examine(jestArgs: string[]): AsyncGenerator<Topic> {
  const platform = checkPlatform();
  yield ['Platform', platform];

  const found = hasProblem(platform) ? undefined : await checkCore();
  yield ['Core', found && [found.diagnosis]];
  yield ['Symbolizer', [checkSymbolizer()]];

  const { diagnosis, jest } = checkJest(jestArgs);
  const config = jest && checkConfig(jest);
  yield ['Jest', [diagnosis, ...(config?.diagnoses ?? [])]];

  const rootDirs = jest?.configs.map(({ rootDir }) => rootDir) ?? [];
  yield ['Addons', jest && process.platform === 'linux' ? checkAddons([process.cwd(), ...rootDirs]) : undefined];

  const core = found?.core;
  yield ['Proof', jest && core ? checkPlanted({ jest: jest.command, core, options: config?.options }) : undefined];
}
