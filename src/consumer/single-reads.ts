// Reading several properties one by one.
import { toWotError, type WotError } from '../errors';
import type { Property } from '../td/thing';
import type { Session } from './session';

/** So many timeouts in a row show that the Thing is away, and not only one of its properties. */
const TIMEOUTS_TO_GIVE_UP = 2;
/** Reads that only wait for a message cost the Thing nothing, and in turn their timeouts would add up. */
const WAITING_AT_ONCE = 200;

/** Rejects with the failure that ended it early. `failed` is told of each, and returns whether to go on. */
export async function readSingly(
  session: Session,
  properties: readonly Property[],
  read: (property: Property) => Promise<void>,
  failed: (property: Property, error: WotError) => boolean,
): Promise<void> {
  const onlyWaits = (property: Property): boolean => session.plan(property, 'readproperty').onlyWaits;
  const [asked, awaited] = [properties.filter((property) => !onlyWaits(property)), properties.filter(onlyWaits)];
  let timeouts = 0;

  const readInTurn = async (list: Property[]): Promise<void> => {
    for (let property = list.shift(); property; property = list.shift()) {
      try {
        await read(property);
        timeouts = 0;
      } catch (thrown) {
        const error = toWotError(thrown, 'invalid-td');
        if (list === asked && error.code === 'timeout' && !error.details.local) timeouts++;
        if (failed(property, error) && timeouts < TIMEOUTS_TO_GIVE_UP) continue;
        asked.length = awaited.length = 0;
        throw error.about(`"${property.name}"`);
      }
    }
  };
  const start = (list: Property[], atOnce: number): Promise<void>[] =>
    Array.from({ length: Math.min(list.length, atOnce) }, () => readInTurn(list));
  // No more at once than the Thing takes, so that a large Thing does not fill its own queue.
  const { concurrency, pause } = session.settings;
  await Promise.all([...start(asked, pause > 0 ? 1 : concurrency), ...start(awaited, WAITING_AT_ONCE)]);
}
