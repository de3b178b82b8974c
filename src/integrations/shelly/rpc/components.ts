// Lists the components of a device of Gen2 or later.
import { type JsonObject, listAt, numberAt, objectAt, textAt, WotError } from '../../../index';
import { componentOf, type ShellyComponent } from '../components/component';
import type { ShellyIdentity } from '../identity';

/** A device holds about a hundred dynamic components at most. */
const MOST_PAGES = 100;
/** "No such method" and "no such parameter": as HTTP statuses, and as the error codes of Shelly and of JSON-RPC. */
const UNKNOWN_CALL = new Set<unknown>([400, 404, 405, 501, -103, -105, -114, -32601, -32602]);

export function staticComponents(identity: ShellyIdentity, config: JsonObject, status: JsonObject): ShellyComponent[] {
  return Object.keys(status).map((key) => {
    const own = objectAt(config, key);
    return componentOf(key, key === 'sys' ? { ...own, firmware: identity.firmware } : own, objectAt(status, key));
  });
}

export function isUnknownCall(error: unknown): boolean {
  const cause = error instanceof WotError ? error.cause : undefined;
  return UNKNOWN_CALL.has(cause?.status) || UNKNOWN_CALL.has(numberAt(cause, 'body.code'));
}

/** Firmware before 1.2 has no such method, and no such components. */
function noPage(error: unknown): undefined {
  if (!isUnknownCall(error)) throw error;
}

/** The virtual and Bluetooth components, which `Shelly.GetStatus` leaves out. `page` calls `Shelly.GetComponents`. */
export async function readDynamicComponents(
  page: (offset: number) => Promise<unknown>,
  status: JsonObject,
): Promise<ShellyComponent[]> {
  const found = new Map<string, ShellyComponent>();
  for (let offset = 0, pages = 0; pages < MOST_PAGES; pages++) {
    const reply = await page(offset).catch(noPage);
    const entries = listAt(reply, 'components');
    for (const entry of entries) {
      const key = textAt(entry, 'key');
      const config = { ...objectAt(entry, 'attrs'), ...objectAt(entry, 'config') };
      if (key && !Object.hasOwn(status, key)) found.set(key, componentOf(key, config, objectAt(entry, 'status')));
    }
    offset += entries.length;
    if (entries.length === 0 || offset >= (numberAt(reply, 'total') ?? 0)) break;
  }
  return [...found.values()];
}
