// Reading several properties by their own forms.
import { toWotError, type WotError } from '../errors';
import type { JobBatch } from '../net/queue';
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
  read: (property: Property, batch: JobBatch | undefined) => Promise<void>,
  failed: (property: Property, error: WotError) => boolean,
): Promise<void> {
  const [asked, awaited, batched]: [Property[], Property[], Property[]] = [[], [], []];
  for (const property of properties) {
    const { onlyWaits, isBatched } = session.plan(property, 'readproperty');
    (isBatched ? batched : onlyWaits ? awaited : asked).push(property);
  }
  const batch: JobBatch = {};
  let timeouts = 0;

  const readInTurn = async (list: Property[]): Promise<void> => {
    for (let property = list.shift(); property; property = list.shift()) {
      try {
        await read(property, list === batched ? batch : undefined);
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
  const reads = [start(asked, pause > 0 ? 1 : concurrency), start(awaited, WAITING_AT_ONCE), start(batched, Infinity)];
  try {
    await Promise.all(reads.flat());
  } catch (error) {
    if (batch.isAdmitted) session.queue.abandon(batch);
    throw error;
  }
}
