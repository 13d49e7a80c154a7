import type { Api } from './types';

/** Where `require('jest-mpatrol')`, inside a test's sandbox, finds the API that the worker has put there. */
export const API_KEY: unique symbol = Symbol.for('jest-mpatrol.api');

/** The global object of a test file. */
export type Sandbox = Pick<typeof globalThis, 'Array' | 'Error' | 'JSON' | 'Object'> & { [API_KEY]?: Api };
