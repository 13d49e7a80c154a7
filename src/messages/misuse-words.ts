// The parts that sentences on misuse are made of.
import type { DetailName } from '../records/codes';
import type { MisuseFinding } from '../records/finding';
import { count } from './words';

/** How a misuse with a `detail` is put into words. */
export interface Wording {
  describe: (finding: MisuseFinding) => string;
  advise: (finding: MisuseFinding) => string[];
  /** In place of the usual titles of its stacks. */
  titles?: Partial<Record<'access' | 'allocation' | 'free', string>>;
}

export type Wordings = Partial<Record<DetailName, Wording>>;

/** No address space is larger. */
export const LARGEST_LENGTH = 2 ** 48;

const RELEASES: [allocator: RegExp, release: string][] = [
  [/new\[\]/, 'delete[]'],
  [/\bnew\b/, 'delete'],
  [/^napi_create_async_work/, 'napi_delete_async_work'],
  [/^napi_create_threadsafe_function/, 'napi_release_threadsafe_function'],
  [/^napi_create_promise/, 'napi_resolve_deferred or napi_reject_deferred'],
  [/^napi_async_init/, 'napi_async_destroy'],
  [/^(?:napi|node_api)_/, 'napi_delete_reference'],
];

/** The call that gives back what `allocator` made. */
export function releaseOf(allocator: string): string {
  return RELEASES.find(([pattern]) => pattern.test(allocator))?.[1] ?? 'free';
}

export function theBlock({ block, borrowed }: MisuseFinding): string {
  if (!block) return 'a block';
  const size = count(block.size, 'byte');
  if (borrowed?.what === 'wrapper') return `the data of a collected wrapper, ${size} from ${block.allocator}`;
  if (borrowed || block.allocator === 'Buffer') return `a ${block.freed ? 'collected ' : ''}Buffer of ${size}`;
  return `a ${block.freed ? 'freed ' : ''}block of ${size} from ${block.allocator}`;
}

export function inBlock(finding: MisuseFinding): string {
  return finding.block ? `, in ${theBlock(finding)}` : '';
}

export function theCall({ operation = 'a call' }: MisuseFinding): string {
  return operation;
}

export function atOffset({ offset }: MisuseFinding): string {
  return offset === undefined ? '' : `, at offset ${offset}`;
}

export function theAccess({ access, operation, length }: MisuseFinding): string {
  const verb = access === 'read' ? 'read' : 'write';
  if (operation) return `${operation} ${verb}s${length === undefined ? '' : ` ${count(length, 'byte')}`}`;
  return `${verb}${length === undefined ? '' : ` of ${count(length, 'byte')}`}`;
}
