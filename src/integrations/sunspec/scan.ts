// Finds the chain of models on a device, and reads their points.
import { type DeviceContext, WotError } from '../../index';
import { type Point, pointsOf } from './points';

export interface ChainStart {
  readonly unit: number;
  readonly address: number;
}

export interface ScannedModel {
  readonly id: number;
  /** Undefined for a model that is not known. */
  readonly points: readonly Point[] | undefined;
  /** The registers of each point that could be read, as hexadecimal text, by address. */
  readonly values: ReadonlyMap<number, string>;
}

/** `SunS` */
const MARKER = '53756e53';
const BASES = [40_000, 0, 50_000];
/** SMA's inverters have SunSpec at 126. */
const USUAL_UNITS = [1, 126];
const END = 0xffff;
const MOST_MODELS = 100;
const MOST_REGISTERS = 100;
/** Exceptions that a device gives for registers which it lacks, or for too many of them. */
const REFUSALS: readonly unknown[] = [1, 2, 3, 4];

const isRefusal = (error: unknown): boolean => error instanceof WotError && REFUSALS.includes(error.cause?.status);
/** A gateway's exception stands for silence. */
const isSilence = (error: unknown): boolean =>
  error instanceof WotError &&
  (error.code === 'timeout' || (error.code === 'unreachable' && error.cause !== undefined));

export class Scanner {
  /** `timeout` is the ms for each reply, and `onReply` is called after each try. */
  constructor(
    private readonly context: DeviceContext,
    private readonly signal: AbortSignal,
    private readonly timeout: number,
    private readonly onReply = (): void => undefined,
  ) {}

  /** `known` is tried first. */
  async findStart(known?: ChainStart): Promise<ChainStart> {
    const [, typed] = /^[^/]+\/\/[^/]+\/(.+)$/.exec(this.context.url) ?? [];
    if (typed !== undefined && !(/^\d+$/.test(typed) && Number(typed) <= 255)) {
      throw new WotError('invalid-input', 'the address must end in a unit id from 0 to 255, as in modbus+tcp://host/1');
    }
    const units = typed ? [Number(typed)] : USUAL_UNITS;
    const starts = known ? [known] : BASES.flatMap((address) => units.map((unit) => ({ unit, address })));
    let silence: unknown;
    let hasAnswered = false;
    for (const start of starts) {
      try {
        if ((await this.read(start.unit, start.address, 2)) === MARKER) return start;
        hasAnswered = true;
      } catch (error) {
        if (this.signal.aborted || !(isRefusal(error) || isSilence(error))) throw error;
        if (isSilence(error)) silence = error;
        else hasAnswered = true;
      }
    }
    if (!hasAnswered) throw silence;
    if (known) return this.findStart();
    const advice = 'check the unit id, and that SunSpec is switched on in the device';
    throw new WotError(
      'rejected',
      `unit ${units.join(' or ')} has no SunSpec marker at ${BASES.join(', ')}; ${advice}`,
    );
  }

  async readChain({ unit, address: base }: ChainStart): Promise<ScannedModel[]> {
    const chain: ScannedModel[] = [];
    for (let address = base + 2; chain.length < MOST_MODELS && address + 2 <= END;) {
      const header = await this.read(unit, address, 2).catch(async (error: unknown) => {
        // Some chains have no end marker. Silence is an end only if the device is still there.
        if (isSilence(error)) await this.read(unit, base, 2);
        else if (!isRefusal(error)) throw error;
        return '00000000';
      });
      const [id, length] = [parseInt(header.slice(0, 4), 16), parseInt(header.slice(4), 16)];
      if (id === END || id === 0 || address + 2 + length > END + 1) break;
      const [points, values] = [pointsOf(id, address + 2, length), new Map<number, string>()];
      if (points?.length) await this.readPoints(unit, points, values);
      chain.push({ id, points, values });
      address += 2 + length;
    }
    return chain;
  }

  /** What a device refuses is halved, down to the points that it lacks. */
  private async readPoints(unit: number, points: readonly Point[], values: Map<number, string>): Promise<void> {
    const [start, last] = [points[0]!.address, points.at(-1)!];
    const quantity = last.address + last.type.size - start;
    try {
      if (quantity <= MOST_REGISTERS) {
        const data = await this.read(unit, start, quantity);
        for (const { address, type } of points)
          values.set(address, data.slice((address - start) * 4).slice(0, type.size * 4));
        return;
      }
    } catch (error) {
      if (!isRefusal(error)) throw error;
    }
    if (points.length === 1) return;
    const half = points.length >> 1;
    for (const part of [points.slice(0, half), points.slice(half)]) await this.readPoints(unit, part, values);
  }

  private async read(unit: number, address: number, quantity: number): Promise<string> {
    const terms = { 'modv:entity': 'HoldingRegister', 'modv:type': 'xsd:hexBinary', 'modv:timeout': this.timeout };
    const reading = this.context.readModbus(`/${unit}/${address}?quantity=${quantity}`, terms, this.signal);
    return String(await reading.finally(this.onReply));
  }
}
