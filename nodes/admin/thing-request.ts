// Reads the fields and credentials of a wot-thing from an editor's request, which is unchecked input.
import type { Node, NodeAPI } from 'node-red';
import { asText, getMember, isObject } from '../../src/support/json';
import { wholeVariable } from '../../src/support/variables';
import { Environment } from '../runtime/environment';
import type { Fields } from '../runtime/fields';
import type { ThingCredentials } from '../runtime/link-settings';

/** A second client with the same id would disconnect the deployed one and take its session (MQTT 3.1.1, 3.1.4). */
const NOT_FOR_TRIALS = { mqttClientId: undefined, mqttKeepSession: undefined, _alias: undefined };

export interface ThingRequest {
  readonly node: string;
  readonly fields: Fields;
  /** The stored credentials, overridden by those that were typed since the last deploy. */
  readonly credentials: ThingCredentials;
  readonly copy: boolean;
  readonly check: boolean;
}

export function thingRequest(RED: NodeAPI, sent: unknown): ThingRequest {
  const node = asText(getMember(sent, 'node')) ?? '';
  const texts = (source: unknown): [string, unknown][] => Object.entries(isObject(source) ? source : {});
  const credentials = [...texts(RED.nodes.getCredentials(node)), ...texts(getMember(sent, 'credentials'))];
  return {
    node,
    fields: { ...Object.fromEntries(texts(getMember(sent, 'fields'))), ...NOT_FOR_TRIALS, id: node },
    credentials: Object.fromEntries(credentials.filter(([, value]) => typeof value === 'string')),
    copy: getMember(sent, 'copy') === true,
    check: getMember(sent, 'check') === true,
  };
}

export function isVariable(value: unknown): boolean {
  return wholeVariable(value) !== undefined;
}

/** The deployed node knows the variables of its flow. One that is not deployed yet gets at least the global ones. */
function scopeOf(RED: NodeAPI, id: string): Node | undefined {
  let scope = RED.nodes.getNode(id) as Node | null | undefined;
  RED.nodes.eachNode((config) => void (config.type === 'global-config' && (scope ??= RED.nodes.getNode(config.id))));
  return scope ?? undefined;
}

/** Only for a user who may deploy, and so can read the environment anyway. Fills in variables as a deploy would. */
export function withEnvironment(RED: NodeAPI, request: ThingRequest): ThingRequest {
  const environment = new Environment(RED, scopeOf(RED, request.node), () => request.fields);
  const fields = Object.entries(request.fields).map(([name, value]) => {
    const variable = wholeVariable(value);
    return [name, (variable && environment.valueOf(variable)) ?? value] as const;
  });
  return {
    ...request,
    fields: environment.thing(Object.fromEntries(fields)),
    credentials: environment.credentials(request.credentials),
  };
}
