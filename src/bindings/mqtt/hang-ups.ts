import type { OutgoingMessage } from './outgoing-message';
import { hasWildcard } from '../../support/mqtt-topics';

/** AWS IoT Core closes the connection at a SUBSCRIBE with more. */
const FILTERS_PER_PACKET = 8;

/** What a broker may lack, as a noun for messages. */
export function featureOf({ retain, qos }: OutgoingMessage): string | undefined {
  return retain ? 'retained messages' : qos === 2 ? 'QoS 2' : undefined;
}

/**
 * What may have made a broker close the connection. MQTT 3.1.1 gives it no other way to refuse most things. A suspected
 * filter or feature is next tried on a separate connection, so that other subscriptions lose no message.
 */
export class HangUps {
  filtersPerPacket = FILTERS_PER_PACKET;
  /** How often in a row the broker closed the connection at each filter. */
  private readonly suspectFilters = new Map<string, number>();
  /** True for a feature that the broker has accepted, and false for one at which it closed the connection. */
  private readonly features = new Map<string, boolean>();
  private takesWildcards: boolean | undefined;

  /** `packets` are the SUBSCRIBEs that were not answered, oldest first. */
  noteUnanswered(packets: readonly (readonly string[])[]): void {
    const [[filter, another] = []] = packets;
    if (another !== undefined) this.filtersPerPacket = 1;
    else if (filter !== undefined) this.suspectFilters.set(filter, (this.suspectFilters.get(filter) ?? 0) + 1);
    if (packets.flat().some(hasWildcard)) this.takesWildcards ??= false;
  }

  /** With `distrustsWildcards`, the first wildcard is suspected before any connection was closed. */
  suspectsFilter(filter: string, distrustsWildcards: boolean): boolean {
    return this.suspectFilters.has(filter) || (!(this.takesWildcards ?? !distrustsWildcards) && hasWildcard(filter));
  }

  /** Whether the connection was closed at the filter twice in a row. If so, the filter gets one more try. */
  takeRepeatedFailure(filter: string): boolean {
    if ((this.suspectFilters.get(filter) ?? 0) < 2) return false;
    this.suspectFilters.set(filter, 1);
    return true;
  }

  clearFilter(filter: string): void {
    this.suspectFilters.delete(filter);
    if (hasWildcard(filter)) this.takesWildcards = true;
  }

  /** Returns false where the broker is known to have the feature. */
  noteUnconfirmed(feature: string): boolean {
    if (this.features.get(feature)) return false;
    this.features.set(feature, false);
    return true;
  }

  suspectsFeature(feature: string): boolean {
    return this.features.get(feature) === false;
  }

  clearFeature(feature: string): void {
    this.features.set(feature, true);
  }
}
