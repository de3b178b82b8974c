import type { WotError } from '../errors';
import type { Sighting, SourceSink, SourceState } from './source';

export interface Scope {
  /** Changes each sighting on its way, such as to mark it `byMulticast`. */
  amend?: (sighting: Sighting) => Sighting;
  state: (state: SourceState) => void;
}

/** The share of a sink that one part of a source reports to: its keys are its own, and `retain` spares the others. */
export class ScopedSink implements SourceSink {
  private readonly keys = new Set<string>();

  constructor(
    private readonly sink: SourceSink,
    private readonly name: string,
    private readonly scope: Scope,
  ) {}

  /** Its keys as the sink above knows them. */
  *outerKeys(): Iterable<string> {
    for (const key of this.keys) yield this.outer(key);
  }

  found(key: string, sighting: Sighting): void {
    this.keys.add(key);
    this.sink.found(this.outer(key), this.scope.amend?.(sighting) ?? sighting);
  }

  lost(key: string): void {
    this.keys.delete(key);
    this.sink.lost(this.outer(key));
  }

  retain(keys: ReadonlySet<string>): void {
    for (const key of this.keys) if (!keys.has(key)) this.lost(key);
  }

  refused(key: string, error: WotError, url?: string): void {
    this.keys.add(key);
    this.sink.refused(this.outer(key), error, url);
  }

  state(state: SourceState): void {
    this.scope.state(state);
  }

  clear(): void {
    this.retain(new Set());
  }

  private outer(key: string): string {
    return `${this.name} ${key}`;
  }
}
