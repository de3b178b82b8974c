import type { OutgoingMessage } from './publisher';
import { hasWildcard } from './topics';

/** AWS IoT Core closes the connection at a SUBSCRIBE with more. */
const FILTERS_PER_PACKET = 8;

/** What a broker may lack, as a noun for messages. */
export function featureOf({ retain, qos }: OutgoingMessage): string | undefined {
  return retain ? 'retained messages' : qos === 2 ? 'QoS 2' : undefined;
}

/**
 * What may have made a broker close the connection. MQTT 3.1.1 gives it no other way to refuse most things. A suspect
 * is next tried on a connection of its own, where it costs nobody else a message.
 */
export class HangUps {
  filtersPerPacket = FILTERS_PER_PACKET;
  /** How often in a row the broker hung up on each. */
  private readonly suspectFilters = new Map<string, number>();
  /** True for what the broker has taken, and false for what it hung up on. */
  private readonly features = new Map<string, boolean>();
  private takesWildcards: boolean | undefined;

  /** `packets` are the SUBSCRIBEs that were not answered, oldest first. */
  blameFilters(packets: readonly (readonly string[])[]): void {
    const [[filter, another] = []] = packets;
    if (another !== undefined) this.filtersPerPacket = 1;
    else if (filter !== undefined) this.suspectFilters.set(filter, (this.suspectFilters.get(filter) ?? 0) + 1);
    if (packets.flat().some(hasWildcard)) this.takesWildcards ??= false;
  }

  /** With `isWary`, the first wildcard is a suspect before the broker ever hung up. */
  suspectsFilter(filter: string, isWary: boolean): boolean {
    return this.suspectFilters.has(filter) || (!(this.takesWildcards ?? !isWary) && hasWildcard(filter));
  }

  /** Whether it hung up on the filter twice in a row. Asking again gives the filter another chance. */
  takeRepeatedBlame(filter: string): boolean {
    if ((this.suspectFilters.get(filter) ?? 0) < 2) return false;
    this.suspectFilters.set(filter, 1);
    return true;
  }

  clearFilter(filter: string): void {
    this.suspectFilters.delete(filter);
    if (hasWildcard(filter)) this.takesWildcards = true;
  }

  /** Returns false where the broker is known to have the feature. */
  blameFeature(feature: string): boolean {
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
