// Compares the copy of a TD in the flow with the device's current TD.
import { isDeepStrictEqual } from 'node:util';
import type { NodeAPI } from 'node-red';
import { documentOf, type Located } from '../../../src/consumer/link/describing';
import { originsOf } from '../../../src/consumer/link/moves';
import type { ThingLink } from '../../../src/consumer/link/thing-link';
import { linksOf } from '../../../src/discovery/listing';
import { WotError } from '../../../src/errors';
import { asText, type JsonObject } from '../../../src/support/json';
import { isThingModel, thingIdOf } from '../../../src/td/identity';
import type { Thing } from '../../../src/td/thing';
import { textField } from '../../runtime/fields';
import { holdsSecret } from '../../runtime/hidden-secrets';
import { services } from '../../runtime/services';
import type { AdminRequest } from '../route';
import { type ThingRequest, thingRequest } from '../thing-request';
import { changesBetween } from './td-changes';
import type { Inspection, Move, TdCopy } from './view-model';

const MOST_CHANGES = 100;

const outdated = new WeakMap<Thing, boolean>();

export function tdCopy({ document, url }: Located): TdCopy {
  return { td: JSON.stringify(document, null, 2), url };
}

/** With no URL or that of a file, a discovered TD would pass for the user's own, which may open a serial port. */
function laterCopy(located: Located, discoveredAs: string | undefined): TdCopy {
  const looksOwn = located.url?.startsWith('file:') ?? true;
  return { ...tdCopy(located), thingId: looksOwn ? discoveredAs : undefined };
}

/** Undefined for a Thing Model, which no device's TD should replace, and for a copy that cannot be read. */
function storedTd(td: string | JsonObject | undefined): JsonObject | undefined {
  try {
    const document = documentOf(td ?? '');
    return isThingModel(document) ? undefined : document;
  } catch {
    return undefined;
  }
}

/** Whether a deployed Thing has switched to another TD than the one it was deployed with. */
export function isOutdated({ consumed: { thing }, settings }: ThingLink): boolean {
  if (!thing) return false;
  if (!outdated.has(thing)) {
    const stored = storedTd(settings.td);
    outdated.set(thing, stored !== undefined && changesBetween(stored, thing.document).length > 0);
  }
  return outdated.get(thing) === true;
}

export function moveOf({ moved }: ThingLink): Move | undefined {
  return moved && { url: moved.url, origins: originsOf(moved.thing) };
}

/** For a deployed Thing, only the TD that the runtime accepted, and not one that another host announced with its id. */
function deviceTd(RED: NodeAPI, { node, fields }: ThingRequest, copy: JsonObject | undefined): Located | undefined {
  const { configured, discovery } = services(RED);
  const [url, thingId] = [textField(fields.url), textField(fields.thingId)];
  const id = thingId ?? (copy && thingIdOf(copy, url));
  const known = discovery.things.get(id ?? '');
  const link = configured.get(node);
  const running = link?.consumed.thing;
  const isSameThing = link?.settings.url === url || running?.id === id;
  if (!link || !running || !isSameThing) return known;
  // A TD made from a model holds the model's keys.
  if (link.settings.redact) return undefined;
  const isConfirmed = known !== undefined && changesBetween(known.document, running.document).length === 0;
  return isConfirmed || isOutdated(link) || link.settings.td === undefined ? running : undefined;
}

/** The flow's copy of the TD, and the device's current one if that is known. */
export function currentTd(RED: NodeAPI, request: ThingRequest): { copy?: JsonObject; device?: Located } {
  const copy = storedTd(textField(request.fields.td));
  return { copy, device: deviceTd(RED, request, copy) };
}

export function inspect(RED: NodeAPI, { body }: AdminRequest): Inspection {
  const request = thingRequest(RED, body);
  const { copy, device } = currentTd(RED, request);
  const changes = copy && device ? changesBetween(copy, device.document) : [];
  const model = asText(linksOf(device?.document ?? copy ?? {}, 'type')[0]?.href);
  if (!device || changes.length === 0 || holdsSecret(JSON.stringify(device.document))) return { model };
  // A URL that comes from an environment variable is not written into the flow.
  const url = /\$[{(]/.test(textField(request.fields.url) ?? '') || holdsSecret(device.url) ? undefined : device.url;
  const ownUrl = textField(request.fields.url);
  const isFromOwnUrl = ownUrl !== undefined && device.url === ownUrl;
  const id = isFromOwnUrl ? undefined : thingIdOf(copy ?? device.document, ownUrl);
  return {
    model,
    newer: { ...laterCopy({ ...device, url }, id), changes: changes.slice(0, MOST_CHANGES), count: changes.length },
  };
}

/** Accepts only the move that the user was shown, since another announcement may have come in between. */
export function acceptMove(RED: NodeAPI, { body }: AdminRequest): TdCopy {
  const link = services(RED).configured.get(asText(body.node) ?? '');
  const moved = link?.moved;
  if (!moved || !isDeepStrictEqual(JSON.parse(JSON.stringify(moveOf(link))), body.move)) {
    throw new WotError('invalid-input', 'the Thing is no longer announced at that address');
  }
  link.acceptMove();
  return laterCopy(moved, moved.id);
}
