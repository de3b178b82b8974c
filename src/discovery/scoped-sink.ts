import type { WotError } from '../errors';
import type { DiscoveredTd, LockedDevice, SourceSink, SourceState } from './source';

export interface SinkScope {
  /** Changes each TD on its way, such as to mark it `byMulticast`. */
  amend?: (discovered: DiscoveredTd) => DiscoveredTd;
  state: (state: SourceState) => void;
  progress?: (text: string | undefined) => void;
}

/** A sink for one part of a source. It prefixes the keys, and its `retain` affects only its own. */
export class ScopedSink implements SourceSink {
  private readonly keys = new Set<string>();

  constructor(
    private readonly sink: SourceSink,
    private readonly name: string,
    private readonly scope: SinkScope,
  ) {}

  /** Its keys as the sink above knows them. */
  *outerKeys(): Iterable<string> {
    for (const key of this.keys) yield this.outer(key);
  }

  found(key: string, discovered: DiscoveredTd): void {
    this.keys.add(key);
    this.sink.found(this.outer(key), this.scope.amend?.(discovered) ?? discovered);
  }

  lost(key: string): void {
    this.keys.delete(key);
    this.sink.lost(this.outer(key));
  }

  retain(keys: ReadonlySet<string>): void {
    for (const key of this.keys) if (!keys.has(key)) this.lost(key);
  }

  refused(key: string, error: WotError, url?: string, locked?: LockedDevice): void {
    this.keys.add(key);
    this.sink.refused(this.outer(key), error, url, locked);
  }

  state(state: SourceState): void {
    this.scope.state(state);
  }

  progress(text: string | undefined): void {
    this.scope.progress?.(text);
  }

  clear(): void {
    this.retain(new Set());
  }

  private outer(key: string): string {
    return `${this.name} ${key}`;
  }
}
