// What zigbee2mqtt takes on `/set` but lists in no expose: transitions, brightness steps and scenes.
import { asText, formatPointer, getMember, isObject, type JsonObject, toArray } from '../../index';
import { isPowerSwitch } from './capabilities';
import { type Expose, SETTABLE } from './exposes';
import { type EntityTopics, jointWritingForm, settingForm } from './forms';
import { defined } from './schemas';

/** The scenes of a group, or of one endpoint of a device. */
export interface SceneList {
  readonly scenes: unknown;
  /** Undefined for a group, and for the default endpoint. */
  readonly endpoint?: { readonly name: string; readonly isNumber: boolean } | undefined;
}

export interface ZigbeeCommands {
  readonly properties: [string, JsonObject][];
  readonly actions: [string, JsonObject][];
  readonly forms: JsonObject[];
}

const LIGHT_MEMBERS = ['state', 'brightness', 'color_temp', 'color', 'color_xy', 'color_hs'];
const STEPS = [
  ['brightness_step', 'Step brightness', 'Dims up or down by this much. It does not switch the light.'],
  ['brightness_step_onoff', 'Step brightness and switch', 'Dims up or down by this much, and off at the bottom.'],
] as const;
/** A time in a Zigbee command is 16 bits of tenths of a second. */
const LONGEST_TRANSITION = 6553;

const suffixOf = (endpoint: string | undefined): string => (endpoint ? `_${endpoint}` : '');
const titled = (title: string, endpoint: string | undefined): string => (endpoint ? `${title} (${endpoint})` : title);
const bare = (property: string): Expose => ({ property, name: property, access: SETTABLE, group: undefined });

/** A boolean cannot say `value_toggle`, so that is an action: `toggle` for `state`, `toggle_l1` for `state_l1`. */
function togglesFor(exposes: readonly Expose[], place: EntityTopics): [string, JsonObject][] {
  return exposes
    .filter((expose) => isPowerSwitch(expose) && asText(expose.value_toggle))
    .map(({ property, value_toggle, endpoint }) => [
      property.replace('state', 'toggle'),
      {
        '@type': 'ToggleAction',
        title: titled('Toggle', asText(endpoint)),
        forms: [settingForm(place, { 'tw:payload': { [property]: value_toggle } })],
      },
    ]);
}

/** Scenes with one name are told apart by their ids. */
function sceneChoices(scenes: unknown): JsonObject[] {
  const listed = toArray(scenes)
    .filter(isObject)
    .filter(({ id }) => Number.isInteger(id));
  const byId = new Map(listed.map(({ id, name }) => [Number(id), asText(name) || `Scene ${Number(id)}`]));
  const names = [...byId.values()];
  const isShared = (name: string): boolean => names.indexOf(name) !== names.lastIndexOf(name);
  return Array.from(byId, ([id, name]) => ({ const: id, title: isShared(name) ? `${name} (${id})` : name }));
}

/** The scenes of each endpoint in an entry of `bridge/devices`. */
export function sceneListsOf(endpoints: unknown): SceneList[] {
  const entries = Object.entries(isObject(endpoints) ? endpoints : {});
  const [defaultId] = entries.find(([, endpoint]) => !asText(getMember(endpoint, 'name'))) ?? [];
  return entries.map(([id, endpoint]) => {
    const name = asText(getMember(endpoint, 'name'));
    const scenes = getMember(endpoint, 'scenes');
    return { scenes, endpoint: id === defaultId ? undefined : { name: name || id, isNumber: !name } };
  });
}

export function commandsFor(
  exposes: readonly Expose[],
  sceneLists: readonly SceneList[],
  place: EntityTopics,
): ZigbeeCommands {
  const commands: ZigbeeCommands = { properties: [], actions: togglesFor(exposes, place), forms: [] };
  const isFree = (key: string): boolean => !exposes.some(({ property }) => property === key);
  const addProperty = (key: string, schema: JsonObject, target: JsonObject): void => {
    const forms = [settingForm(place, { op: 'writeproperty', ...target })];
    commands.properties.push([key, { ...schema, writeOnly: true, 'tw:byName': true, 'tw:category': 'config', forms }]);
  };
  // Each is a property too, so that a payload written for zigbee2mqtt works as it is, with its transition.
  const addCommand = (key: string, action: JsonObject, input: JsonObject, target: JsonObject): void => {
    commands.actions.push([key, defined({ ...action, input, forms: [settingForm(place, target)] })]);
    addProperty(key, { ...action, ...input }, target);
  };
  const at = (key: string): JsonObject => ({ 'tw:pointer': formatPointer([key]) });

  const ofLights = exposes.filter(
    ({ group, name, access }) => group === 'light' && LIGHT_MEMBERS.includes(name) && access & SETTABLE,
  );
  const hasTransition = ofLights.length > 0 && isFree('transition');
  if (hasTransition) {
    const description = 'The time that a light takes to reach the values that are written with it';
    const range = { type: 'number', unit: 's', minimum: 0, maximum: LONGEST_TRANSITION };
    addProperty('transition', { title: 'Transition', description, ...range, 'tw:modifier': true }, at('transition'));
  }
  for (const endpoint of new Set(ofLights.map((expose) => asText(expose.endpoint)))) {
    const members = ofLights.filter((expose) => asText(expose.endpoint) === endpoint);
    for (const [name, title, description] of members.some(({ name }) => name === 'brightness') ? STEPS : []) {
      const key = name + suffixOf(endpoint);
      if (!isFree(key)) continue;
      const action = { title: titled(title, endpoint), description, 'tw:byName': true };
      addCommand(key, action, { type: 'integer', minimum: -254, maximum: 254 }, at(key));
      members.push(bare(key));
    }
    // Only a light's members share a message. zigbee2mqtt runs each converter once for a message, and others, such as
    // the one for a cover's position and tilt, would then drop their second member (onMQTTMessage in publish.ts).
    commands.forms.push(jointWritingForm(hasTransition ? [...members, bare('transition')] : members, place));
  }

  for (const { scenes, endpoint } of sceneLists) {
    const key = `scene_recall${suffixOf(endpoint?.name)}`;
    const oneOf = sceneChoices(scenes);
    if (oneOf.length === 0 || !isFree(key)) continue;
    const target = endpoint?.isNumber
      ? { ...at('scene_recall'), 'mqv:topic': `${place.topic}/${endpoint.name}/set` }
      : at(key);
    addCommand(key, { title: titled('Recall scene', endpoint?.name) }, { type: 'integer', oneOf }, target);
  }
  // A light may hold scenes that zigbee2mqtt does not list, such as those that a remote has stored.
  if (ofLights.length > 0 && isFree('scene_recall') && !commands.properties.some(([key]) => key === 'scene_recall')) {
    const schema = { title: 'Recall scene', type: 'integer', minimum: 0, maximum: 255 };
    addProperty('scene_recall', schema, at('scene_recall'));
  }
  return commands;
}
