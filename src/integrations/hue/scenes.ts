import type { JsonObject } from '../../index';
import { type HueResource, nameOf, targetOf } from './resource';
import type { ResourceStore } from './store';

/** The scenes and smart scenes of a room or zone, by name. A name that is taken gets a number. */
export function scenesOf(store: ResourceStore, groupPath: string): Map<string, HueResource> {
  const scenes = new Map<string, HueResource>();
  for (const scene of store.ofTypes('scene', 'smart_scene')) {
    const name = nameOf(scene);
    if (name === undefined || targetOf(scene.group) !== groupPath) continue;
    let free = name;
    for (let number = 2; scenes.has(free); number++) free = `${name} (${number})`;
    scenes.set(free, scene);
  }
  return scenes;
}

export const recallCommand = ({ type }: HueResource): JsonObject => ({
  recall: { action: type === 'smart_scene' ? 'activate' : 'active' },
});
