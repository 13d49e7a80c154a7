/** What became of the promise of one check, and of all that were derived from it. */
export interface Watch {
  /** Rejections, with the promise that each reached. */
  rejections: { promise: WatchedPromise<unknown>; error: unknown }[];
}

/**
 * A promise that knows whether anyone is waiting for it. Jest chains its own steps onto a matcher's promise, so only
 * the end of that chain tells whether the test awaited it. No rejection of these counts as unhandled.
 */
export class WatchedPromise<T> extends Promise<T> {
  isFollowed = false;

  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  constructor(
    source: PromiseLike<T>,
    private readonly watch: Watch,
  ) {
    super((resolve, reject) => source.then(resolve, reject));
    super.then(undefined, (error: unknown) => watch.rejections.push({ promise: this, error }));
  }

  override then<Fulfilled = T, Rejected = never>(
    onFulfilled?: ((value: T) => Fulfilled | PromiseLike<Fulfilled>) | null,
    onRejected?: ((reason: unknown) => Rejected | PromiseLike<Rejected>) | null,
  ): Promise<Fulfilled | Rejected> {
    this.isFollowed = true;
    return new WatchedPromise(super.then(onFulfilled, onRejected), this.watch);
  }
}
