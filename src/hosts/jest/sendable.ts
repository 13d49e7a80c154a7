import type { SerializableError, TestResult } from '@jest/test-result';
import { resolve } from 'node:path';
import { isDate } from 'node:util/types';

const DEEPEST = 20;
/** A socket or a DOM node leads to more paths than could ever be followed. */
const MOST_VALUES = 10_000;

function toJson(root: unknown): unknown {
  let room = MOST_VALUES;

  function copy(value: unknown, ancestors: unknown[]): unknown {
    room--;
    if (typeof value === 'bigint') return `${value}n`;
    if (typeof value === 'function') return undefined;
    if (typeof value !== 'object' || value === null) return value;
    if (ancestors.includes(value)) return '[Circular]';
    try {
      const { length = 0 } = value as { length?: number };
      if (ancestors.length > DEEPEST || length >= room) return '[Object]';
      if (isDate(value)) return value.toJSON();
      const path = [...ancestors, value];
      if (Array.isArray(value)) return value.map((item) => copy(item, path));
      return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, copy(item, path)]));
    } catch {
      // A getter threw, as those of a closed native object do.
      return '[Object]';
    }
  }
  return copy(root, []);
}

const DIST = resolve(__dirname, '../..').replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

/**
 * Jest hides its own frames from a stack. Ours lie among them, by whole path or, once formatted, by relative path and
 * perhaps straight after the code of a colour.
 */
const OWN_FRAME = new RegExp(
  `\\n.*(?:\\b|\\dm)at .*(?:${DIST}|jest-mpatrol/dist)/(?:hosts/jest|session/process|supervisor)/[\\w-]+\\.js.*`,
  'g',
);

const withoutOwnFrames = (text: string): string => text.replace(OWN_FRAME, '');

export function sendableError(error: unknown): SerializableError {
  const { message, stack, code } = Object(error) as Record<string, unknown>;
  return {
    code: toJson(code),
    message: typeof message === 'string' ? message : String(error),
    stack: typeof stack === 'string' ? withoutOwnFrames(stack) : undefined,
    type: 'Error',
  };
}

/** A failed matcher keeps the values that it compared, and JSON has no room for a BigInt or a cycle. */
export function makeSendable(result: TestResult): TestResult {
  result.failureMessage &&= withoutOwnFrames(result.failureMessage);
  for (const test of result.testResults) {
    test.failureDetails = test.failureDetails.map(toJson);
    test.failureMessages = test.failureMessages.map(withoutOwnFrames);
  }
  return result;
}
