// The resources of the simulated bridge, and what commands do to them.
import { getMember, isObject, type JsonObject, toArray } from '../../../src/support/json';
import type { SimulatedResource } from './default-resources';

type Report = (type: 'add' | 'update' | 'delete', data: JsonObject) => void;

/** By type: the members that a PUT may have, if the resource has them too. */
const WRITABLE: Readonly<Record<string, readonly string[]>> = {
  light: ['on', 'dimming', 'color', 'color_temperature', 'effects', 'effects_v2'],
  grouped_light: ['on', 'dimming', 'color', 'color_temperature'],
  device: ['identify'],
};

const at = (value: unknown, ...path: string[]): unknown => path.reduce(getMember, value);
const isOn = (light: JsonObject): boolean => at(light, 'on', 'on') === true;

function merge(target: JsonObject, changes: JsonObject): void {
  for (const [name, value] of Object.entries(changes)) {
    const old = target[name];
    if (isObject(old) && isObject(value)) merge(old, value);
    else target[name] = structuredClone(value);
  }
}

export class BridgeState {
  readonly resources: SimulatedResource[];

  constructor(
    resources: readonly SimulatedResource[],
    private readonly report: Report,
  ) {
    // By way of text, so that no two resources share a member.
    this.resources = JSON.parse(JSON.stringify(resources)) as SimulatedResource[];
  }

  find(id: unknown): SimulatedResource | undefined {
    return this.resources.find((resource) => resource.id === id);
  }

  ofType(type: string): SimulatedResource[] {
    return this.resources.filter((resource) => resource.type === type);
  }

  /** The event has only what changed. */
  update(id: string, changes: JsonObject): void {
    const resource = this.find(id)!;
    merge(resource, changes);
    this.report('update', { id, type: resource.type, owner: resource.owner, ...changes });
    if (resource.type === 'light') this.updateGroups(resource);
  }

  add(resource: SimulatedResource): void {
    this.resources.push(structuredClone(resource));
    this.report('add', resource);
  }

  remove(id: string): void {
    const resource = this.find(id)!;
    this.resources.splice(this.resources.indexOf(resource), 1);
    this.report('delete', { id, type: resource.type });
  }

  /** Why the bridge would answer 400. */
  faultOf(resource: SimulatedResource, body: JsonObject): string | undefined {
    const { type } = resource;
    const isKnown = (name: string): boolean =>
      type.endsWith('scene')
        ? name === 'recall'
        : name in resource && (WRITABLE[type] ?? ['enabled', 'sensitivity']).includes(name);
    const unknown = Object.keys(body).find((name) => !isKnown(name));
    if (unknown) return `device (${type}) does not support .${unknown}`;
    const mirek = at(body, 'color_temperature', 'mirek');
    if (mirek !== undefined && !Number.isInteger(mirek)) return 'invalid value for .color_temperature.mirek';
    const actions = type === 'scene' ? ['active', 'dynamic_palette', 'static'] : ['activate', 'deactivate'];
    const isRecall = !body.recall || actions.includes(String(at(body, 'recall', 'action')));
    return isRecall ? undefined : 'invalid value for .recall.action';
  }

  /** Gives the warnings, which come with a status of success. */
  put(resource: SimulatedResource, body: JsonObject): string[] {
    const { id, type } = resource;
    if (type === 'light' || type === 'grouped_light') {
      const lights = type === 'light' ? [resource] : this.lightsOf(this.find(at(resource, 'owner', 'rid')));
      const problems = new Set(lights.flatMap((light) => this.command(light, body) ?? []));
      const [member] = Object.keys(body);
      return [...problems].map((problem) => `device (${type}) ${problem}, command (.${member}) may not have effect`);
    }
    if (type === 'scene') {
      for (const each of toArray(resource.actions)) {
        const light = this.find(at(each, 'target', 'rid'));
        if (light) this.command(light, at(each, 'action') as JsonObject);
      }
      this.update(id, { status: { active: 'static' } });
    } else if (type === 'smart_scene') this.update(id, { state: 'active' });
    else if (type !== 'device') this.update(id, body);
    return [];
  }

  private command(light: SimulatedResource, body: JsonObject): string | undefined {
    const device = at(light, 'owner', 'rid');
    const link = this.ofType('zigbee_connectivity').find((each) => at(each, 'owner', 'rid') === device);
    if (link && link.status !== 'connected') return 'has communication issues';
    if (!isOn(light) && !isOn(body)) return 'is "soft off"';
    const changes = Object.fromEntries(Object.entries(body).filter(([name]) => name in light));
    const mirek = at(changes, 'color_temperature', 'mirek') ?? null;
    if ('color_temperature' in light && (changes.color ?? changes.color_temperature))
      changes.color_temperature = { mirek, mirek_valid: mirek !== null };
    if (changes.effects) changes.effects = { status: at(body, 'effects', 'effect') };
    if (changes.effects_v2) changes.effects_v2 = { status: { effect: at(body, 'effects_v2', 'action', 'effect') } };
    this.update(light.id, changes);
    return undefined;
  }

  private lightsOf(parent: SimulatedResource | undefined): SimulatedResource[] {
    if (parent?.type === 'light') return [parent];
    const links = toArray(parent?.type === 'device' ? parent.services : parent?.children);
    return links.flatMap((link) => this.lightsOf(this.find(at(link, 'rid'))));
  }

  /** A group is on if any of its lights is, and as bright as those are on average. */
  private updateGroups(changed: SimulatedResource): void {
    for (const group of this.ofType('grouped_light')) {
      const lights = this.lightsOf(this.find(at(group, 'owner', 'rid')));
      if (!lights.includes(changed)) continue;
      const levels = lights.filter(isOn).flatMap((light) => (at(light, 'dimming', 'brightness') as number) ?? []);
      const brightness = levels.reduce((sum, level) => sum + level, 0) / (levels.length || 1);
      this.update(group.id, { on: { on: lights.some(isOn) }, ...('dimming' in group && { dimming: { brightness } }) });
    }
  }
}
