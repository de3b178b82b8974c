// The bridge's resources as last heard of, from reads and from events.
import { isDeepStrictEqual } from 'node:util';
import { getMember, isObject, type JsonObject, toArray } from '../../index';
import { type HueResource, pathOf, targetOf } from './resource';

/** The members that a TD is written from, and that an event may change. */
const DESCRIBED_MEMBERS = ['metadata', 'name', 'services', 'children'];

/** `type` is `add`, `update` or `delete`. An update has only the members that changed. */
export interface ResourceEvent {
  readonly type: unknown;
  readonly resource: HueResource;
}

function merged(old: Readonly<JsonObject>, changes: Readonly<JsonObject>): JsonObject {
  const members = Object.entries(changes).map(([name, value]): [string, unknown] => {
    const before = getMember(old, name);
    return [name, isObject(before) && isObject(value) ? merged(before, value) : value];
  });
  return { ...old, ...Object.fromEntries(members) };
}

export class ResourceStore {
  private readonly resources = new Map<string, HueResource>();
  /** For each read that is under way: the events since it began, which its reply may be older than. */
  private readonly backlogs = new Set<ResourceEvent[]>();

  get(path: string): HueResource | undefined {
    return this.resources.get(path);
  }

  /** In the order of their ids, since the bridge keeps to none. */
  ofTypes(...types: string[]): HueResource[] {
    return [...this.resources.values()]
      .filter(({ type }) => types.includes(type))
      .sort((a, b) => (a.id < b.id ? -1 : 1));
  }

  /** The paths of the services of a device or room. Some lead nowhere. */
  servicesOf(owner: HueResource | undefined): string[] {
    return [...new Set(toArray(owner?.services).map(targetOf))];
  }

  /** The paths of all the services of this one's owner. */
  siblingsOf(path: string): string[] {
    return this.servicesOf(this.get(targetOf(this.get(path)?.owner)));
  }

  /** Replaces one resource, or without a path all, by what a read gives. */
  async load(path: string | undefined, read: () => Promise<HueResource[]>): Promise<void> {
    const backlog: ResourceEvent[] = [];
    this.backlogs.add(backlog);
    const resources = await read().finally(() => this.backlogs.delete(backlog));
    if (path === undefined) this.resources.clear();
    else this.resources.delete(path);
    for (const resource of resources) this.resources.set(pathOf(resource), resource);
    for (const event of backlog) if (path === undefined || path === pathOf(event.resource)) this.change(event);
  }

  /** True if TDs may differ after it. */
  apply(event: ResourceEvent): boolean {
    const path = pathOf(event.resource);
    const before = this.get(path);
    for (const backlog of this.backlogs) backlog.push(event);
    this.change(event);
    const after = this.get(path);
    if (!before || !after) return before !== after;
    return DESCRIBED_MEMBERS.some((name) => !isDeepStrictEqual(before[name], after[name]));
  }

  private change({ type, resource }: ResourceEvent): void {
    const path = pathOf(resource);
    const old = this.get(path);
    if (type === 'add') this.resources.set(path, resource);
    else if (type === 'delete') this.resources.delete(path);
    else if (type === 'update' && old) this.resources.set(path, merged(old, resource) as HueResource);
  }
}
