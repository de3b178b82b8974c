// The entities of a simulated device. As in the firmware, a command that does not fit is dropped in silence.
import { domains } from '../../../src/integrations/esphome/entities';
import type {
  EntityAddress,
  EsphomeDomain,
  EsphomeEntityInfo,
} from '../../../src/integrations/esphome/entities/domain';
import type { RawMessage } from './firmware';

export type EntityFields = Record<string, unknown>;

const LOCK_STATES = [2, 1, 2];
/** Their firmware reports a state only if it differs from the last. */
const DEDUPLICATED = ['switch', 'lock'];

export class SimulatedEntity {
  constructor(
    readonly domain: EsphomeDomain,
    readonly info: EsphomeEntityInfo & EntityFields,
    /** As on the wire, so that a recorded one is sent as it was. */
    public report: Buffer | undefined,
  ) {}

  get state(): EntityFields {
    return { ...this.domain.state?.decode(this.report ?? Buffer.alloc(0)) };
  }

  isAt({ key, deviceId = 0 }: EntityAddress): boolean {
    return key === this.info.key && deviceId === (this.info.deviceId ?? 0);
  }

  /** False if there is nothing to report. */
  update(changes: EntityFields): boolean {
    const { domain, info, report } = this;
    this.report = domain.state?.encode({ ...this.state, ...changes, key: info.key, deviceId: info.deviceId });
    return this.report !== undefined && !(DEDUPLICATED.includes(domain.name) && report?.equals(this.report));
  }

  /** The fields of the state that a command changes, or undefined if it is dropped. */
  changesBy(command: EntityFields): EntityFields | undefined {
    const { info } = this;
    const given = Object.fromEntries(Object.entries(command).filter(([, value]) => value !== undefined));
    const within = (value: unknown, min: unknown, max: unknown): EntityFields | undefined =>
      Number(value) >= Number(min) && Number(value) <= Number(max) ? { ...given, isMissing: false } : undefined;
    switch (this.domain.name) {
      case 'light':
        return this.lightChanges(given);
      case 'number':
        return within(given.state, info.min, info.max);
      case 'text':
        return within(Buffer.byteLength(String(given.state)), info.minLength, info.maxLength);
      case 'select':
        return (info.options as unknown[]).includes(given.state) ? { ...given, isMissing: false } : undefined;
      case 'lock':
        return { state: LOCK_STATES[Number(given.command)] };
      case 'climate':
        return {
          ...('fanMode' in given && { customFanMode: '' }),
          ...('preset' in given && { customPreset: '' }),
          ...given,
        };
      default:
        return given;
    }
  }

  private lightChanges({ green, blue, ...changes }: EntityFields): EntityFields {
    if (changes.brightness === 0) Object.assign(changes, { state: false, brightness: 1 });
    if ('red' in changes) {
      const channels = Object.entries({ red: changes.red, green, blue });
      const strongest = Math.max(...channels.map(([, level]) => Number(level)));
      for (const [name, level] of channels) changes[name] = strongest ? Number(level) / strongest : 1;
    }
    if ('mireds' in changes) {
      const [coldest, warmest] = [Number(this.info.minMireds), Number(this.info.maxMireds)];
      const warmth = (Number(changes.mireds) - coldest) / (warmest - coldest);
      Object.assign(changes, { coldWhite: 1 - warmth, warmWhite: warmth });
    }
    if (!(changes.state ?? this.state.state)) changes.effect = this.state.effect && 'None';
    return changes;
  }
}

/** What is unknown or malformed is only listed. */
export function entitiesIn(messages: readonly RawMessage[]): SimulatedEntity[] {
  return messages.flatMap(([type, payload]) => {
    const domain = domains.find(({ listing }) => listing.type === type);
    if (!domain) return [];
    try {
      const entity = new SimulatedEntity(domain, { ...domain.listing.decode(payload) }, undefined);
      const { state } = domain;
      entity.report = messages.find(([own, report]) => own === state?.type && entity.isAt(state.decode(report)))?.[1];
      return [entity];
    } catch {
      return [];
    }
  });
}

export const isListing = ([type]: RawMessage): boolean => !domains.some(({ state }) => state?.type === type);
