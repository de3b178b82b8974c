// Checks the shape of an integration, since one from another package may be plain JavaScript.
import { WotError } from '../errors';
import { isObject } from '../support/json';
import type { DeviceKind, KindOption } from './device/kind';
import type { DeviceProtocol } from './device/protocol';
import { apiVersion, type Integration } from './integration';
import type { MqttTranslator } from './mqtt';
import type { ProtocolDefinition } from './protocol';
import type { SourceKind } from './source-kind';

/** Gives what is wrong with the value at a path, if anything is. */
type ShapeRule = (value: unknown, path: string) => string | undefined;

const rule =
  (expected: string, holds: (value: unknown) => boolean): ShapeRule =>
  (value, path) =>
    holds(value) ? undefined : `${path} must be ${expected}`;
const matching = (expected: string, pattern: RegExp): ShapeRule =>
  rule(expected, (value) => typeof value === 'string' && pattern.test(value));
const oneOf = (...values: unknown[]): ShapeRule =>
  rule(`one of ${values.join(', ')}`, (value) => values.includes(value));
const optional =
  (inner: ShapeRule): ShapeRule =>
  (value, path) =>
    value === undefined ? undefined : inner(value, path);
const listOf =
  (inner: ShapeRule): ShapeRule =>
  (value, path) =>
    Array.isArray(value)
      ? Array.from(value, (item, index) => inner(item, `${path}[${index}]`)).find(Boolean)
      : `${path} must be an array`;

/** An unknown member is refused, since it is most likely misspelt. */
function shape<T>(rules: Record<keyof T, ShapeRule>): ShapeRule {
  return (value, path) => {
    if (!isObject(value)) return `${path} must be an object`;
    const pathOf = (member: string): string => (path ? `${path}.${member}` : member);
    const faults = Object.entries<ShapeRule>(rules).map(([member, inner]) => inner(value[member], pathOf(member)));
    const unknown = Object.keys(value).find((member) => !Object.hasOwn(rules, member));
    return faults.find(Boolean) ?? (unknown && `${pathOf(unknown)} is none of ${Object.keys(rules).join(', ')}`);
  };
}

const text = matching('a text', /\S/);
const name = matching('a name of letters, digits and . _ + - / @', /^[\w@][\w.+/@-]*$/);
const method = rule('a function', (value) => typeof value === 'function');
const credentials = optional(
  listOf(oneOf('username', 'password', 'token', 'apiKey', 'clientId', 'clientSecret', 'psk')),
);

const protocol = shape<ProtocolDefinition>({
  name,
  label: text,
  schemes: listOf(matching('a URL scheme in lower case, without the colon', /^[a-z][a-z\d+.-]*$/)),
  credentials,
  batches: optional(oneOf(true, false)),
  deliveryMode: method,
  open: method,
});

const sourceKind = shape<SourceKind>({
  name,
  label: text,
  shortLabel: optional(text),
  address: optional(oneOf('url', 'path', 'broker')),
  example: optional(text),
  hint: optional(text),
  topic: optional(shape<NonNullable<SourceKind['topic']>>({ example: text, hint: text })),
  credentials,
  matches: optional(method),
  signs: optional(shape<NonNullable<SourceKind['signs']>>({ filters: listOf(text), topicOf: method })),
  start: method,
});

/** A list that is not empty, and in which no two have the same `key`. */
const distinct =
  (key: string, inner: ShapeRule): ShapeRule =>
  (value, path) =>
    listOf(inner)(value, path) ??
    rule(`a list that is not empty, with each ${key} once`, (list) => {
      const keys = (list as Record<string, unknown>[]).map((item) => item[key]);
      return keys.length > 0 && new Set(keys).size === keys.length;
    })(value, path);

const kindOption = shape<KindOption>({
  name: matching('a name of letters and digits', /^[a-z][a-z\d]*$/i),
  label: text,
  hint: optional(text),
  choices: distinct('value', shape<KindOption['choices'][number]>({ value: text, label: text })),
});

const deviceKind = shape<DeviceKind>({
  name,
  label: text,
  shortLabel: optional(text),
  example: optional(text),
  hint: optional(text),
  unlockHint: optional(text),
  credentials,
  origin: method,
  path: optional(method),
  options: optional(distinct('name', kindOption)),
  services: optional(listOf(matching('a service type in lower case, such as _acme._tcp', /^_[a-z\d-]+\._(tcp|udp)$/))),
  matchAnnouncement: optional(method),
  recognise: method,
  describe: method,
  pair: optional(method),
  interval: optional(rule('at least 1000', (value) => typeof value === 'number' && value >= 1000)),
  keepsConnection: optional(oneOf(true, false)),
  provesIdentity: optional(oneOf(true, false, 'by-peer')),
});

const deviceProtocol = shape<DeviceProtocol>({ name, label: text, credentials, connect: method });

const translator = shape<MqttTranslator>({
  term: matching('a term with a prefix of your own, such as acme:relay', /^(?!(tw|mqv):)[\w-]+:\S+$/),
  start: optional(method),
  command: optional(method),
  read: optional(method),
});

const integration = shape<Integration>({
  name,
  apiVersion: rule(`a whole number, such as ${apiVersion}`, (value) => Number.isInteger(value) && Number(value) > 0),
  protocols: optional(listOf(protocol)),
  sourceKinds: optional(listOf(sourceKind)),
  deviceKinds: optional(listOf(deviceKind)),
  deviceProtocols: optional(listOf(deviceProtocol)),
  mqttTranslators: optional(listOf(translator)),
  openSerialPort: optional(method),
  thingModels: optional(method),
  amendAffordance: optional(method),
  isUnauthorized: optional(method),
  clientCertificate: optional(method),
});

export function checkIntegration(candidate: unknown): asserts candidate is Integration {
  if (!isObject(candidate)) {
    throw new WotError('invalid-input', 'an integration must be an object with a name and an apiVersion');
  }
  const subject = typeof candidate.name === 'string' ? `the integration "${candidate.name}"` : 'an integration';
  // This comes first, since a newer version may have members that are unknown here.
  if (typeof candidate.apiVersion === 'number' && candidate.apiVersion > apiVersion) {
    const versions = `it needs apiVersion ${candidate.apiVersion}, and this release has ${apiVersion}`;
    throw new WotError('unsupported', `${subject} is refused: ${versions}; update @thingwire/node-red-wot`);
  }
  const fault = integration(candidate, '');
  if (fault) throw new WotError('invalid-input', `${subject} is refused: ${fault}`);
}
