// What a maintainer needs to solve a problem with one Thing, as Markdown with no secret.
import { arch, release, type } from 'node:os';
import type { NodeAPI } from 'node-red';
import { documentOf } from '../../../src/consumer/link/describing';
import type { ThingLink } from '../../../src/consumer/link/thing-link';
import { messageOf } from '../../../src/errors';
import { printable, type Redaction } from '../../runtime/trace/redaction';
import { services } from '../../runtime/services';
import { stateOf, tracerOf } from '../../runtime/trace/tracers';
import type { TraceLine } from './view-model';

/** In characters. Masking a longer one would hold up the flows. */
const LONGEST_TD = 500_000;

/** No line of `lines` can begin with a device's text, so none can end the block. */
function section(title: string, lines: readonly string[], language = 'text'): string {
  return [`### ${title}`, '', '```' + language, ...(lines.length > 0 ? lines : ['none']), '```', ''].join('\n');
}

function versions(RED: NodeAPI): string[] {
  // This file runs from dist/.
  const { name, version } = require('../../../../package.json') as { name: string; version: string };
  return [
    `${name} ${version}`,
    // Its typings say that it returns a promise.
    `Node-RED ${RED.version() as unknown as string}`,
    `Node.js ${process.versions.node}`,
    `${type()} ${release()} ${arch()}`,
  ];
}

/** Each is named here, so that a setting which is added later cannot leak. */
function settingsOf(RED: NodeAPI, link: ThingLink, redaction: Redaction): string[] {
  const { url, base, thingId, protocol, timeout, heartbeat, pause, concurrency, validation, lenient } = link.settings;
  const { access, broker, placeholders, source, trustMoves } = link.settings;
  const { tls, proxy, mqtt } = access.network;
  const settings = {
    state: stateOf(link),
    ...{ url, base, thingId, protocol, timeout, heartbeat, pause, concurrency, validation, lenient, trustMoves },
    source: source && services(RED).discovery.sourceOf(source)?.kind,
    broker: broker?.url,
    placeholders: Object.keys(placeholders).join(', ') || undefined,
    mqttKeepSession: mqtt?.keepSession,
    'has credentials': access.keyring.hasSecrets,
    'has a TLS setting': tls !== undefined,
    'has a proxy': proxy !== undefined,
  };
  return Object.entries(settings).flatMap(([name, value]) =>
    value === undefined ? [] : `${name}: ${typeof value === 'string' ? redaction.text(value) : value}`,
  );
}

/** The TD in use, or else the one that was given and cannot be used. */
function tdOf({ consumed: { thing }, settings: { td } }: ThingLink, redaction: Redaction): string[] {
  try {
    const document = thing?.document ?? (td === undefined ? undefined : documentOf(td));
    if (!document) return [];
    const { length } = JSON.stringify(document);
    if (length > LONGEST_TD) return [`left out, since it has ${length} characters`];
    return JSON.stringify(redaction.td(document), null, 2).split('\n').map(printable);
  } catch (error) {
    return [`left out: ${redaction.text(messageOf(error))}`];
  }
}

function textOf({ time, kind, text, count = 1 }: TraceLine): string {
  return `${new Date(time).toISOString()} ${kind} ${text}${count > 1 ? ` (${count} times)` : ''}`;
}

export function reportOf(RED: NodeAPI, link: ThingLink): string {
  const { redaction, errors, lines } = tracerOf(link);
  return [
    section('Versions', versions(RED)),
    section('Settings', settingsOf(RED, link, redaction)),
    section('Last errors', errors.map(textOf)),
    section('Trace', lines.map(textOf)),
    section('Thing Description', tdOf(link, redaction), 'json'),
  ].join('\n');
}
