import { KeyedListeners, Listeners } from '../support/listeners';
import type { RecognisedDevice } from './device-kinds';

/** Where the devices that mDNS knows by their make are now. Anyone can announce anything, so nothing here is proof. */
export class AnnouncedDevices {
  /** Oldest first. */
  private readonly entries = new Map<string, RecognisedDevice>();
  private readonly byDevice = new KeyedListeners<string, [RecognisedDevice]>();
  private readonly listeners = new Listeners<[RecognisedDevice]>();

  /** The device has announced itself, or was heard of for the first time. */
  add(key: string, announced: RecognisedDevice): void {
    this.entries.delete(key);
    this.entries.set(key, announced);
    this.listeners.emit(announced);
    if (announced.device !== undefined) this.byDevice.emit(announced.device, announced);
  }

  remove(key: string): void {
    this.entries.delete(key);
  }

  /** The latest that passes the test. */
  find(test: (announced: RecognisedDevice) => boolean): RecognisedDevice | undefined {
    return [...this.entries.values()].findLast(test);
  }

  /** Tells of each announcement, or of those of one device. Returns the function that stops it. */
  watch(listener: (announced: RecognisedDevice) => void, device?: string): () => void {
    return device === undefined ? this.listeners.add(listener) : this.byDevice.add(device, listener);
  }
}
