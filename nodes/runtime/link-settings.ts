import type { NodeAPI } from 'node-red';
import type { LinkSettings } from '../../src/consumer/link/thing-link';
import type { Discovery } from '../../src/discovery/discovery';
import { Redactor } from '../../src/security/redactor';
import type { Credentials } from '../../src/security/security';
import { originOfUrl } from '../../src/support/address';
import { isObject } from '../../src/support/json';
import { accessFor } from './access';
import { booleanField, type Fields, numberField, objectField, textField } from './fields';

export interface ThingCredentials extends Credentials {
  /** JSON text: those placeholders of a Thing Model that are keys. */
  placeholderSecrets?: string;
}

/** Reads the fields of a wot-thing. Throws `invalid-td` for placeholders that are not JSON. */
export function linkSettings(
  RED: NodeAPI,
  discovery: Discovery,
  fields: Fields,
  credentials: ThingCredentials = {},
): LinkSettings {
  const keys = objectField(credentials.placeholderSecrets, 'placeholderSecrets', 'invalid-td') ?? {};
  const secrets = Object.values(keys).map(String).filter(Boolean);
  const redactor = secrets.length > 0 ? new Redactor(secrets) : undefined;
  const url = textField(fields.url);
  const validation = textField(fields.validation);
  return {
    label: textField(fields.name) ?? (url && originOfUrl(url)) ?? 'Thing',
    td: isObject(fields.td) ? fields.td : textField(fields.td),
    url: url === undefined || /^[\w+.-]+:\/\//.test(url) ? url : `http://${url}`,
    base: textField(fields.base),
    placeholders: { ...objectField(fields.placeholders, 'placeholders', 'invalid-td'), ...keys },
    thingId: textField(fields.thingId),
    source: textField(fields.source),
    protocol: textField(fields.protocol) ?? 'auto',
    timeout: numberField(fields.timeout) ?? 10_000,
    concurrency: numberField(fields.concurrency) ?? 4,
    validation: validation === 'both' || validation === 'off' ? validation : 'outgoing',
    lenient: booleanField(fields.lenient, false),
    trustMoves: booleanField(fields.trustMoves, false),
    warn: (text) => warn(RED, textField(fields.id), text),
    access: accessFor(RED, discovery, fields, credentials),
    redact: redactor && ((text) => redactor.redact(text)),
  };
}

/** A deployed node's warning also shows in the debug sidebar. */
function warn(RED: NodeAPI, nodeId: string | undefined, text: string): void {
  const node = nodeId === undefined ? undefined : RED.nodes.getNode(nodeId);
  if (node) node.warn(text);
  else RED.log.warn(`[wot] ${text}`);
}
