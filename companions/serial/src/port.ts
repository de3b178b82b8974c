import { stat } from 'node:fs/promises';
import type { Duplex } from 'node:stream';
import { promisify } from 'node:util';
import { autoDetect } from '@serialport/bindings-cpp';
import { SerialPortStream } from '@serialport/stream';
import type { SerialSettings } from '@thingwire/node-red-wot';

const ADVICE: readonly (readonly [RegExp, string])[] = [
  [
    /ENOENT|No such file|File not found/i,
    'there is no such port; check that the adapter is plugged in, and in Docker that it is passed with --device',
  ],
  [
    /EACCES|Permission denied/i,
    "Node-RED's user may not use it; add that user to the group dialout and log in again, or in Docker use --group-add dialout",
  ],
  [/EPERM|Operation not permitted/i, 'the container may not use it; pass it with --device, and not as a volume'],
  [/Cannot lock|busy|Access denied/i, 'another program or node is using it; stop that one'],
];

/** The ports that are being closed. A deploy opens one again at once, and it is locked until then. */
const closing = new Set<Promise<unknown>>();

class ClosingPort extends SerialPortStream {
  /** The library's stream stays open when it is destroyed. */
  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    // The types of the library's binding do not resolve.
    const port = this.port as { readonly isOpen: boolean; close(): Promise<void> } | undefined;
    const closed: Promise<void> = (port?.isOpen ? port.close() : Promise.resolve())
      .catch(() => undefined)
      .then(() => {
        closing.delete(closed);
        done(error);
      });
    closing.add(closed);
  }
}

export async function openPort(settings: SerialSettings): Promise<Duplex> {
  try {
    await Promise.all(closing);
    if (process.platform !== 'win32' && !(await stat(settings.path)).isCharacterDevice())
      throw new Error('it is no serial port');
    const port = new ClosingPort({ ...settings, binding: autoDetect() as unknown, autoOpen: false });
    await promisify(port.open.bind(port))();
    return port;
  } catch (error) {
    const { message } = error as Error;
    throw new Error(ADVICE.find(([pattern]) => pattern.test(message))?.[1] ?? message, { cause: error });
  }
}
