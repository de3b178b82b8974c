import type { Node, NodeAPI } from 'node-red';
import type { SourceSettings } from '../../src/discovery/source-settings';
import { sourceKind } from '../../src/discovery/kinds';
import { toWotError } from '../../src/errors';
import type { Trace } from '../../src/net/trace';
import type { Credentials } from '../../src/security/security';
import { accessFor, brokerNodeAccess } from './access';
import { unsetIn } from './environment';
import { booleanField, type Fields, textField } from './fields';
import { services } from './services';
import { tracerFor } from './trace/tracers';

/** Reads the fields of a wot-source, whose variables are filled in. `node` is the deployed one, which logs its trace. */
export function sourceSettings(
  RED: NodeAPI,
  fields: Fields,
  credentials: Credentials | undefined,
  node?: Node,
): SourceSettings {
  const tracer = tracerFor(RED, fields, node);
  const settings = readSettings(RED, fields, credentials, tracer);
  const { kind, url, keyring } = settings;
  const label = textField(fields.name) ?? `${kind} source`;
  tracer.subject = { label, addresses: [url], redact: (text) => keyring.redact(text) };
  return settings;
}

function readSettings(
  RED: NodeAPI,
  fields: Fields,
  credentials: Credentials | undefined,
  trace: Trace,
): SourceSettings {
  const { discovery } = services(RED);
  const [kind = '', url = ''] = [fields.kind, fields.url].map(textField);
  const registered = sourceKind(kind);
  // A kind that is not installed yet starts with these settings once it is.
  const isOnBroker = registered ? registered.address === 'broker' : textField(fields.brokerNode) !== undefined;
  const access = accessFor(RED, discovery, isOnBroker ? { ...fields, proxy: undefined } : fields, credentials, trace);
  const moves = { device: textField(fields.device), trustMoves: booleanField(fields.trustMoves, false) };
  const own = { kind, url, options: fields.options, ...moves, ...access, fault: unsetIn(url, 'its URL') };
  try {
    const broker = isOnBroker ? brokerNodeAccess(RED, discovery, fields, {}, trace) : undefined;
    return broker ? { ...own, ...broker, url: `${broker.url}/${topicIn(url)}`.replace(/\/$/, '') } : own;
  } catch (error) {
    return { ...own, fault: toWotError(error, 'invalid-input') };
  }
}

/** Beside a broker node, a source's `url` is a topic. Of a whole URL, only the path counts. */
function topicIn(url: string): string {
  return url.replace(/^(?:[\w+.-]+:\/\/[^/]*|[^/]+:\d+(?=\/|$))?\/?/, '');
}
