// The fields and credentials of a wot-thing as an editor sends them, of which nothing is certain.
import type { NodeAPI } from 'node-red';
import { asText, getMember, isObject } from '../../src/support/json';
import type { Fields } from '../runtime/fields';
import type { ThingCredentials } from '../runtime/link-settings';

/** The whole of a field is a variable, which is the only way in which Node-RED takes one. */
const VARIABLE = /^\$(?:\{(\S+)\}|\((\S+)\))$/;

export interface ThingRequest {
  readonly node: string;
  readonly fields: Fields;
  /** The stored ones, with those that were typed since on top. */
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
    fields: { ...Object.fromEntries(texts(getMember(sent, 'fields'))), id: node, _alias: undefined },
    credentials: Object.fromEntries(credentials.filter(([, value]) => typeof value === 'string')),
    copy: getMember(sent, 'copy') === true,
    check: getMember(sent, 'check') === true,
  };
}

export function isVariable(value: unknown): boolean {
  return typeof value === 'string' && VARIABLE.test(value);
}

/** Only for a user who may deploy, and so can read the environment anyway. A variable that is not set stays as it is. */
export function withEnvironment(RED: NodeAPI, request: ThingRequest): ThingRequest {
  const valueOf = (value: unknown): unknown => {
    const [, braced, name = braced] = VARIABLE.exec(asText(value) ?? '') ?? [];
    // With no node to ask, this reads the environment of the process.
    return (name && RED.util.evaluateNodeProperty(name, 'env', undefined as never, {})) || value;
  };
  const filled = (values: object): Fields =>
    Object.fromEntries(Object.entries(values).map(([name, value]) => [name, valueOf(value)]));
  return { ...request, fields: filled(request.fields), credentials: filled(request.credentials) };
}
