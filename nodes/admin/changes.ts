import type { NodeAPI } from 'node-red';
import { conceal } from '../runtime/hidden-secrets';
import type { ThingsChanged } from './view-model';

/** In ms: the delay before a first change is published, and the least interval between publications. */
const FIRST_DELAY = 50;
const INTERVAL = 400;
/** With more changes than this, editors load their lists afresh. */
const MOST_IDS = 500;

/** Publishes to open editors, in batches, the ids of the Things that they must load again. */
export class Changes {
  private readonly pending = { ids: new Set<string>(), nodes: new Set<string>() };
  private isAll = false;
  private timer: NodeJS.Timeout | undefined;
  private publishedAt = -Infinity;

  constructor(private readonly RED: NodeAPI) {}

  /** Without an id, only the palette's selection has changed. */
  note(kind: keyof ThingsChanged = 'ids', id?: string): void {
    if (id !== undefined && this.pending[kind].size <= MOST_IDS) this.pending[kind].add(conceal(id));
    const delay = Math.max(FIRST_DELAY, this.publishedAt + INTERVAL - performance.now());
    this.timer ??= setTimeout(() => this.publish(), delay).unref();
  }

  /** Any Thing may have changed, and so may the lists of protocols and source kinds. */
  noteAll(): void {
    this.isAll = true;
    this.note();
  }

  private publish(): void {
    const { ids, nodes } = this.pending;
    const isAll = this.isAll || Math.max(ids.size, nodes.size) > MOST_IDS;
    const change: ThingsChanged = isAll ? {} : { ids: [...ids], nodes: [...nodes] };
    ids.clear();
    nodes.clear();
    this.isAll = false;
    this.timer = undefined;
    this.publishedAt = performance.now();
    this.RED.comms.publish('wot/things', change, false);
  }
}
