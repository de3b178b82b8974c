// What every simulated device offers, to `npm start`, the fault suite and the tests of its make.
import type { Announced } from '../../src/discovery/mdns/service-records';
import type { Secrets } from '../../src/security/security';

export interface SimulationOptions {
  /** The address to listen on. */
  readonly host: string;
  /** 0 for any. */
  readonly port: number;
  /** Called for each command that it acts on: the level in percent, if the command sets that of its light. */
  readonly onCommand?: (level: number | undefined) => void;
}

/** Each make's own device has at least one dimmable light, which is on at the start. */
export interface SimulatedDevice {
  /** The `kind` and `url` of a source for it, and the credentials that the source needs. */
  readonly source: { readonly kind: string; readonly url: string; readonly credentials: Secrets };
  /** What it announces by mDNS, if it does. */
  readonly announcement: Announced | undefined;
  /** The id of the Thing with that light, and the keys of its properties. */
  readonly light: { readonly thingId: string; readonly on: string; readonly brightness: string };
  /** Whether each of its relays and lights is on. */
  switches(): boolean[];
  /** Dims the light as if by hand, and reports that as the real device would. */
  dim(level: number): void;
  /** The connections that it has now. */
  connections(): number;
  stop(): Promise<void>;
}
