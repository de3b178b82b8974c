// Asks a device who it is, and which entities it has.
import { createHash } from 'node:crypto';
import { macOf, WotError } from '../../index';
import { domains, unsupportedDomains } from './entities';
import { ENTITY_NAMES, type EsphomeDomain, type EntityModel, type EsphomeEntityInfo } from './entities/domain';
import type { NativeApiClient } from './wire/client';
import { malformed } from './wire/frames';
import {
  deviceInfoRequest,
  deviceInfoResponse,
  type FirmwareInfo,
  listDone,
  listRequest,
  loginRequest,
} from './wire/messages';
import { message } from './wire/protobuf';

const MOST_ENTITIES = 2_000;
const LARGEST_LISTING = 1024 * 1024;

const anyEntity = message(0, ENTITY_NAMES);

export interface EsphomeEntity {
  readonly domain: EsphomeDomain;
  readonly info: EsphomeEntityInfo;
  /** Unique within its domain. Unlike `info.key`, it is the same in every firmware version. */
  readonly id: string;
  readonly model: EntityModel;
}

export interface EntityListing {
  readonly info: FirmwareInfo;
  readonly mac: string;
  /** By `tw:resource`. */
  readonly entities: ReadonlyMap<string, EsphomeEntity>;
  readonly skipped: readonly string[];
  /** Equal for equal listings. */
  readonly digest: string;
}

export const titleOf = ({ friendlyName, name }: FirmwareInfo): string => friendlyName || name || 'ESPHome device';

/**
 * The object id, which the firmware makes from the name and may leave out. It has an underscore for each letter outside
 * ASCII, so such a name keeps its letters here. An entity without a name would get the device's, which may change.
 */
function idOf({ name, objectId, deviceId }: EsphomeEntityInfo, domain: EsphomeDomain): string {
  const derived = name.toLowerCase().replace(/[^\p{L}\p{M}\p{Nd}_-]/gu, '_');
  const own = (/^[ -~]+$/.test(name) && objectId) || derived || domain.name;
  return deviceId ? `${own}_${deviceId.toString(16)}` : own;
}

function nameIn(payload: Buffer): string | undefined {
  try {
    const { key, name, objectId } = anyEntity.decode(payload);
    return key === 0 ? undefined : name || objectId || 'unnamed';
  } catch {
    return undefined;
  }
}

function entityOf(domain: EsphomeDomain, payload: Buffer, device: FirmwareInfo, apiMinor: number): EsphomeEntity {
  const info = domain.listing.decode(payload);
  const subDevice = device.subDevices.find(({ id }) => id === info.deviceId)?.name;
  const title = [subDevice, info.name].filter(Boolean).join(' ') || titleOf(device);
  return { domain, info, id: idOf(info, domain), model: domain.model(info, title, apiMinor) };
}

function parseListing(received: readonly [number, Buffer][], info: FirmwareInfo, apiMinor: number): EntityListing {
  const mac = macOf(info.mac);
  if (!mac) throw malformed('no MAC address');
  const entities = new Map<string, EsphomeEntity>();
  const skipped: string[] = [];
  const hash = createHash('sha256').update(deviceInfoResponse.encode(info));
  for (const [type, payload] of received) {
    const domain = domains.find(({ listing }) => listing.type === type);
    const [kind, name] = [domain?.name ?? unsupportedDomains.get(type), nameIn(payload)];
    // Other messages may come between those of the listing.
    if (!kind && !name) continue;
    hash.update(`${type}:`).update(payload);
    const label = `${name ?? 'unnamed'} (${kind ?? `type ${type}`})`;
    try {
      const entity = domain && entityOf(domain, payload, info, apiMinor);
      if (!entity) skipped.push(label);
      else {
        const id = entities.has(`${kind}/${entity.id}`) ? `${entity.id}_${entity.info.key.toString(16)}` : entity.id;
        entities.set(`${kind}/${id}`, { ...entity, id });
      }
    } catch (error) {
      skipped.push(`${label}: ${(error as Error).message}`);
    }
  }
  return { info, mac, entities, skipped, digest: hash.digest('base64') };
}

export async function listEntities(client: NativeApiClient, signal: AbortSignal): Promise<EntityListing> {
  const received: [number, Buffer][] = [];
  let size = 0;
  let isDone = false;
  client.onMessage = (type, payload) => {
    if ((isDone ||= type === listDone.type)) return;
    size += payload.length;
    if (received.push([type, payload]) > MOST_ENTITIES || size > LARGEST_LISTING)
      throw new WotError('invalid-output', `the device lists more than ${MOST_ENTITIES} entities, or 1 MiB of them`);
  };
  // Firmware before 2026.1 hangs up without a login, and later firmware does not answer one.
  client.send(loginRequest);
  client.send(deviceInfoRequest);
  client.send(listRequest);
  await client.until(() => isDone && client.info !== undefined, signal);
  return parseListing(received, client.info!, client.version?.minor ?? 0);
}
