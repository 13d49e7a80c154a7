import type { SerializableError } from '@jest/test-result';
import type { CheckedResult } from './protocol';

const DEEPEST = 20;

function toJson(value: unknown, ancestors: unknown[]): unknown {
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return undefined;
  if (typeof value !== 'object' || value === null) return value;
  if (ancestors.includes(value)) return '[Circular]';
  if (ancestors.length > DEEPEST) return '[Object]';
  const path = [...ancestors, value];
  if (Array.isArray(value)) return value.map((item) => toJson(item, path));
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, toJson(item, path)]));
}

const OWN_FOLDER = __dirname.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

/** Jest hides its own frames from a stack. Ours lie among them, by whole path or, once formatted, by relative path. */
const OWN_FRAME = new RegExp(`\\n.*\\bat .*(?:${OWN_FOLDER}|jest-mpatrol/dist/worker)/[\\w-]+\\.js.*`, 'g');

const withoutOwnFrames = (text: string): string => text.replace(OWN_FRAME, '');

export function sendableError(error: unknown): SerializableError {
  const { message, stack, code } = Object(error) as Record<string, unknown>;
  return {
    code: toJson(code, []),
    message: typeof message === 'string' ? message : String(error),
    stack: typeof stack === 'string' ? withoutOwnFrames(stack) : undefined,
    type: 'Error',
  };
}

/** A failed matcher keeps the values that it compared, and JSON has no room for a BigInt or a cycle. */
export function makeSendable(result: CheckedResult): CheckedResult {
  result.failureMessage &&= withoutOwnFrames(result.failureMessage);
  for (const test of result.testResults) {
    test.failureDetails = toJson(test.failureDetails, []) as unknown[];
    test.failureMessages = test.failureMessages.map(withoutOwnFrames);
  }
  return result;
}
