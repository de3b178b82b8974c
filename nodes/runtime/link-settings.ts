import type { NodeAPI } from 'node-red';
import type { LinkSettings } from '../../src/consumer/link/thing-link';
import type { Discovery } from '../../src/discovery/discovery';
import type { ErrorCode } from '../../src/errors';
import { livenessDefaults } from '../../src/net/liveness';
import { Redactor } from '../../src/security/redactor';
import type { Credentials } from '../../src/security/security';
import { originOfUrl } from '../../src/support/address';
import { isObject, type JsonObject } from '../../src/support/json';
import { unsetVariable, variableIn, wholeVariable } from '../../src/support/variables';
import { accessFor, brokerNodeAccess } from './access';
import { unsetIn } from './environment';
import { booleanField, durationField, type Fields, numberField, objectField, textField } from './fields';
import { revealId } from './hidden-secrets';
import type { Tracer } from './trace/tracer';

export interface ThingCredentials extends Credentials {
  /** JSON text: those placeholders of a Thing Model that are keys. */
  placeholderSecrets?: string;
}

function placeholdersIn(field: unknown, name: string, codeIfUnset: ErrorCode): JsonObject {
  const whole = wholeVariable(field);
  if (whole !== undefined) throw unsetVariable(whole, 'its placeholders', codeIfUnset);
  const entries = Object.entries(objectField(field, name, 'invalid-td') ?? {});
  for (const [placeholder, value] of entries) {
    const variable = variableIn(value);
    if (variable !== undefined) throw unsetVariable(variable, `the placeholder ${placeholder}`, codeIfUnset);
  }
  return Object.fromEntries(entries);
}

/** Reads the fields of a wot-thing, whose variables are filled in. Throws for those that cannot be used. */
export function linkSettings(
  RED: NodeAPI,
  discovery: Discovery,
  fields: Fields,
  credentials: ThingCredentials = {},
  tracer?: Tracer,
): LinkSettings {
  const stored = placeholdersIn(credentials.placeholderSecrets, 'placeholderSecrets', 'unauthorized');
  // A key that is only white space counts as missing, so that the error asks for it.
  const keys = Object.fromEntries(Object.entries(stored).map(([name, key]) => [name, String(key).trim() && key]));
  const secrets = Object.values(keys).map(String).filter(Boolean);
  const redactor = secrets.length > 0 ? new Redactor(secrets) : undefined;
  const [url, base, thingId] = [fields.url, fields.base, fields.thingId].map(textField);
  const unset = unsetIn(url, 'its URL') ?? unsetIn(base, 'its base');
  if (unset) throw unset;
  const validation = textField(fields.validation);
  return {
    label: textField(fields.name) ?? (url && originOfUrl(url)) ?? 'Thing',
    td: isObject(fields.td) ? fields.td : textField(fields.td),
    url: url === undefined || /^[\w+.-]+:\/\//.test(url) ? url : `http://${url}`,
    base,
    placeholders: { ...placeholdersIn(fields.placeholders, 'placeholders', 'invalid-td'), ...keys },
    thingId: thingId && revealId(thingId),
    source: textField(fields.source),
    protocol: textField(fields.protocol) ?? 'auto',
    timeout: numberField(fields.timeout) ?? 10_000,
    heartbeat: durationField(fields.heartbeat) ?? livenessDefaults.heartbeat,
    pause: durationField(fields.pause) ?? 0,
    concurrency: numberField(fields.concurrency) ?? 4,
    validation: validation === 'both' || validation === 'off' ? validation : 'outgoing',
    lenient: booleanField(fields.lenient, false),
    trustMoves: booleanField(fields.trustMoves, false),
    warn: (text) => warn(RED, textField(fields.id), text),
    trace: tracer,
    onError: (error, verb, names) => tracer?.failed(error, verb, names),
    access: accessFor(RED, discovery, fields, credentials, tracer),
    broker: brokerNodeAccess(RED, discovery, fields, credentials, tracer),
    redact: redactor && ((text) => redactor.redact(text)),
  };
}

/** A deployed node's warning also shows in the debug sidebar. */
function warn(RED: NodeAPI, nodeId: string | undefined, text: string): void {
  const node = nodeId === undefined ? undefined : RED.nodes.getNode(nodeId);
  if (node) node.warn(text);
  else RED.log.warn(`[wot] ${text}`);
}
