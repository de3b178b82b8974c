// Reads the fields of a wot-host.
import type { Node, NodeAPI } from 'node-red';
import { toWotError } from '../../src/errors';
import type { AnnouncementSettings } from '../../src/host/announcement';
import { type Guard, openGuard, secretFor, secretGuard } from '../../src/host/guard';
import type { HostSettings } from '../../src/host/host';
import type { MqttSettings } from '../../src/host/mqtt/mqtt-service';
import { GivenCredentials } from '../../src/security/credentials';
import { Keyring } from '../../src/security/keyring';
import { getMember, type JsonObject } from '../../src/support/json';
import type { Network } from '../../src/net/network';
import { variableIn } from '../../src/support/variables';
import { accessFor } from '../runtime/access';
import { brokerOf } from '../runtime/broker';
import { Environment, unsetIn } from '../runtime/environment';
import { booleanField, type Fields, numberField, textField } from '../runtime/fields';
import { conceal } from '../runtime/hidden-secrets';
import { publicRootOf } from '../runtime/http-server';
import { instanceDigest } from '../runtime/instance-id';
import { services } from '../runtime/services';
import { annotationsOf } from './annotations';
import type { HostCredentials } from './host-fields';
import type { Mount } from './mount';

/** A UUID of version 8, the same at every start, and another on another Node-RED that runs the same flow. */
function defaultId(RED: NodeAPI, slug: string): string {
  const digest = instanceDigest(RED, slug);
  return `urn:uuid:${digest.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-8$3-a$4-$5')}`;
}

/** `fault` says why no client will get in. */
export function guardOf(fields: Fields, credentials: HostCredentials, mount: Mount): { guard: Guard; fault?: string } {
  const scheme = textField(fields.security) ?? 'none';
  if (scheme === 'none' || scheme === 'nosec') return { guard: { ...openGuard, scheme: mount.scheme } };
  const unsetScheme = unsetIn(scheme, 'its security');
  if (unsetScheme) throw unsetScheme;
  if (scheme !== 'basic' && scheme !== 'bearer') throw new Error('security must be none, basic or bearer');
  const { username, password, token } = new GivenCredentials(credentials).common;
  const unset = scheme === 'basic' ? (variableIn(password) ?? variableIn(username)) : variableIn(token);
  if (unset !== undefined) {
    return { guard: secretGuard(scheme, undefined), fault: `the variable ${unset} is not set, so it refuses everyone` };
  }
  const secret = secretFor(scheme, { username, password, token });
  const guard = secretGuard(scheme, secret);
  if (secret === undefined) {
    return { guard, fault: `it refuses everyone until its ${scheme === 'basic' ? 'password' : 'token'} is set` };
  }
  const isShutOut = scheme === 'bearer' && mount.scheme === 'basic';
  return isShutOut
    ? { guard, fault: 'httpNodeAuth in settings.js refuses its token; set its security to none' }
    : { guard };
}

function announcementOf(RED: NodeAPI, node: Node): AnnouncementSettings | undefined {
  const mdns = getMember(getMember(RED.settings, 'wot'), 'mdns');
  if (mdns === false) return undefined;
  const { interface: only, port } = (mdns ?? {}) as JsonObject;
  return { interface: textField(only), port: numberField(port), warn: (text) => node.warn(text) };
}

/** An unusable broker affects only MQTT: its keyring throws before any connection is made. */
function mqttOf(RED: NodeAPI, node: Node, fields: Fields, network: Network): MqttSettings | undefined {
  const { brokerUsername: username, brokerPassword: password } = (node.credentials ?? {}) as HostCredentials;
  const topic = textField(fields.topic);
  try {
    const broker = brokerOf(RED, node, fields, { username, password });
    return broker && { ...broker, topic };
  } catch (error) {
    const keyring = new Keyring({ credentials: {}, network, fault: toWotError(error, 'invalid-input') });
    return { url: 'mqtt://broker.invalid', topic, keyring };
  }
}

function registrationOf(node: Node, fields: Fields, url: string, network: Network): HostSettings['registration'] {
  const {
    directoryUsername: username,
    directoryPassword: password,
    directoryToken: token,
  } = (node.credentials ?? {}) as HostCredentials;
  const options = { credentials: { username, password, token }, network, redact: conceal };
  const keyring = new Keyring({ ...options, fault: unsetIn(url, 'its directory') });
  return { url, ttl: numberField(fields.ttl) ?? 120, keyring };
}

export function hostSettings(RED: NodeAPI, node: Node, fields: Fields, guard: Guard): HostSettings {
  const slug = textField(fields.slug);
  if (slug === undefined) throw new Error('it needs a slug');
  const { network } = accessFor(RED, services(RED).discovery, fields, undefined);
  const addressIn = (field: string): string | undefined => textField(new Environment(RED, node).address(fields[field]));
  const directory = addressIn('directory');
  return {
    identity: {
      slug,
      id: textField(fields.thingId) ?? defaultId(RED, slug),
      title: textField(fields.title) ?? textField(fields.name) ?? slug,
      annotations: annotationsOf({ ...fields, title: undefined }),
    },
    guard,
    network,
    listed: booleanField(fields.listed, true),
    publicRoot: publicRootOf(RED, addressIn('publicUrl')),
    allowUnguarded: booleanField(fields.allowUnguarded, false),
    announcement: booleanField(fields.announce, true) ? announcementOf(RED, node) : undefined,
    coapPort: booleanField(fields.coap, false) ? (numberField(fields.coapPort) ?? 5683) : undefined,
    mqtt: mqttOf(RED, node, fields, network),
    registration: directory === undefined ? undefined : registrationOf(node, fields, directory, network),
  };
}
