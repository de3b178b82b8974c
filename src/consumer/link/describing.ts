// From what the user gave for one Thing (a TD, a Thing Model or a URL) to the Thing.
import { readFile, stat } from 'node:fs/promises';
import { fetchDescription } from '../../discovery/fetch-description';
import { messageOf, WotError } from '../../errors';
import { limits, overLimit } from '../../limits';
import { emptyKeyring } from '../../security/keyring';
import type { Abort } from '../../net/abort';
import { originOfUrl } from '../../support/address';
import { baseUrl, mentionsMqtt } from '../../support/broker-address';
import { isObject, type JsonObject } from '../../support/json';
import { isThingModel } from '../../td/identity';
import { normalise } from '../../td/normalise';
import { parseDocument } from '../../td/text';
import type { Thing } from '../../td/thing';
import type { ConsumerSettings } from '../settings';
import { lacksBroker, onBroker, overTls, withBrokerUrls } from './broker';

export interface Description {
  /** Text, or the document itself. */
  readonly td: string | JsonObject | undefined;
  readonly url: string | undefined;
  readonly base: string | undefined;
  readonly placeholders: JsonObject;
  /** Its `url` replaces the broker of every MQTT form. */
  readonly broker?: { readonly url: string } | undefined;
}

export interface Located {
  readonly document: JsonObject;
  readonly url: string | undefined;
}

export type Loader = (url: string, abort?: Abort) => Promise<Located>;

export function documentOf(input: Buffer | string | JsonObject): JsonObject {
  const document = isObject(input) ? input : parseDocument(input);
  if (!isObject(document))
    throw new WotError('invalid-td', 'the text is not a Thing Description, which is one JSON object');
  return document;
}

/** The Thing of a TD, at the address that the user gave it. */
export function relocated({ document, url }: Located, { base: typed, broker }: Description): Thing {
  const base = typed && baseUrl(typed, () => mentionsMqtt(JSON.stringify(document)));
  const thing = normalise(document, { url, base });
  if (!broker) return base?.startsWith('mqtts:') ? overTls(thing) : thing;
  return onBroker(lacksBroker(thing) ? normalise(document, { url, base: broker.url }) : thing, broker.url);
}

/** Only a Thing Model takes time, since it may refer to others. */
export function thingOf({ document, url }: Located, description: Description, load: Loader): Thing | Promise<Thing> {
  if (!isThingModel(document)) return relocated({ document, url }, description);
  const { instantiateModel } = require('../../td/model/instantiate') as typeof import('../../td/model/instantiate');
  const { placeholders, broker } = description;
  const filled = (model: JsonObject): JsonObject => withBrokerUrls(model, placeholders, broker?.url);
  const loadModel = async (reference: string): Promise<unknown> => filled((await load(reference)).document);
  return instantiateModel(filled(document), { placeholders, url, load: loadModel }).then((td) =>
    relocated({ document: td, url }, description),
  );
}

/** Reads a Thing's `url` and the models that it refers to. Credentials go to the origin of `url` alone. */
export function loaderFor(home: string | undefined, { accessTo, timeout, lenient }: ConsumerSettings): Loader {
  return async (url, abort) => {
    // Files are read only where the user's own `url` names one: no TD from elsewhere can lead to the disk.
    if (url.startsWith('file:') && home?.startsWith('file:'))
      return { document: documentOf(await readLocal(url)), url };
    const access = accessTo(url);
    const isHome = home !== undefined && originOfUrl(url) === originOfUrl(home);
    return fetchDescription(url, { ...access, ...(!isHome && { keyring: emptyKeyring }), timeout, lenient }, abort);
  };
}

async function readLocal(url: string): Promise<Buffer> {
  try {
    const file = new URL(url);
    const stats = await stat(file);
    if (!stats.isFile()) throw new Error('it is not a file');
    if (stats.size > limits.tdSize) throw new Error(`its size is ${overLimit('tdSize')}`);
    return await readFile(file);
  } catch (error) {
    throw new WotError('invalid-td', `${url} cannot be read: ${messageOf(error)}`);
  }
}
