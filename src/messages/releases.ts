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
