// Joins the operations of one turn of the event loop into as few service calls as the server allows.

interface BatchedOperation<Item, Result> {
  readonly item: Item;
  readonly signal: AbortSignal | undefined;
  readonly resolve: (result: Result) => void;
  readonly reject: (error: unknown) => void;
}

export class Batch<Item, Result> {
  private waiting: BatchedOperation<Item, Result>[] = [];

  /** `send` makes one call, and gives a result for each item. */
  constructor(
    private readonly most: number,
    private readonly send: (items: Item[]) => Promise<readonly Result[] | null>,
  ) {}

  /** An operation that is aborted before its call is not sent. */
  add(item: Item, signal?: AbortSignal): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.waiting.push({ item, signal, resolve, reject }) === 1) setImmediate(() => void this.flush());
    });
  }

  /** One call at a time, since a PLC may take few. */
  private async flush(): Promise<void> {
    const operations = this.waiting;
    this.waiting = [];
    for (let start = 0; start < operations.length; start += this.most) {
      const all = operations.slice(start, start + this.most);
      for (const { signal, reject } of all) if (signal?.aborted) reject(signal.reason);
      const wanted = all.filter(({ signal }) => !signal?.aborted);
      try {
        const results = wanted.length > 0 ? await this.send(wanted.map(({ item }) => item)) : [];
        if (results?.length !== wanted.length)
          throw Object.assign(new Error('the server left out some of its results'), { code: 'invalid-output' });
        wanted.forEach(({ resolve }, index) => resolve(results[index]!));
      } catch (error) {
        for (const { reject } of wanted) reject(error);
      }
    }
  }
}
