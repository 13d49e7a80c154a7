import { inspect, stripVTControlCharacters } from 'node:util';

/** The message of whatever was thrown. */
export function textOf(error: unknown): string {
  const { message } = Object(error) as { message?: unknown };
  return stripVTControlCharacters(typeof message === 'string' ? message : inspect(error));
}
