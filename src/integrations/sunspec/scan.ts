// Finds the chain of models on a device, and reads their points.
import { type DeviceContext, WotError } from '../../index';
import { endOf, type Point, pointsOf } from './points';

export interface ChainStart {
  readonly unit: number;
  readonly address: number;
}

/** What a description has found out about a device. */
export interface ChainFacts extends ChainStart {
  /** The address after its last model. */
  readonly end: number;
  /** The longest read that it served, if it failed a longer one. */
  readonly maxQuantity: number | undefined;
}

export interface ScannedModel {
  readonly id: number;
  /** Undefined for a model that is not known. */
  readonly points: readonly Point[] | undefined;
  /** The registers of each point that could be read, as hexadecimal text, by address. */
  readonly values: ReadonlyMap<number, string>;
}

export const COMMON = 1;
const NAME_REGISTERS = 32;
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
const ILLEGAL_ADDRESS = 2;

const isRefusal = (error: unknown): boolean => error instanceof WotError && REFUSALS.includes(error.cause?.status);
/** A gateway's exception stands for silence. */
const isSilence = (error: unknown): boolean =>
  error instanceof WotError &&
  (error.code === 'timeout' || (error.code === 'unreachable' && error.cause !== undefined));

export class Scanner {
  /** In registers: the longest read that was served, and the shortest that was served only in parts. */
  private longest = 0;
  private tooLong = Infinity;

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

  /** `known` is from the last description. */
  async readChain(start: ChainStart, known?: ChainFacts): Promise<{ models: ScannedModel[]; facts: ChainFacts }> {
    const models: ScannedModel[] = [];
    this.tooLong = (known?.maxQuantity ?? Infinity) + 1;
    let address = start.address + 2;
    while (models.length < MOST_MODELS && address + 2 <= END) {
      const header = await this.read(start.unit, address, 2).catch(async (error: unknown) => {
        // A passing fault must not take away the models that follow.
        const wasThere = known?.address === start.address && address < known.end;
        if (wasThere && (error as WotError).cause?.status !== ILLEGAL_ADDRESS) throw error;
        // Some chains have no end marker.
        await this.checkUnserved(start, error);
        return '00000000';
      });
      const [id, length] = [parseInt(header.slice(0, 4), 16), parseInt(header.slice(4), 16)];
      if (id === END || id === 0 || address + 2 + length > END + 1) break;
      const [points, values] = [pointsOf(id, address + 2, length), new Map<number, string>()];
      if (points?.length) await this.readPoints(start, points, values);
      models.push({ id, points, values });
      address += 2 + length;
    }
    // Only the first description sets the limit, or else each lost reply would lower it for good.
    const maxQuantity = known ? known.maxQuantity : this.tooLong < Infinity ? this.longest : undefined;
    return { models, facts: { ...start, end: address, maxQuantity } };
  }

  /** The manufacturer and the model, with which a chain starts. */
  async readName({ unit, address }: ChainStart): Promise<ScannedModel> {
    const points = pointsOf(COMMON, address + 4, NAME_REGISTERS)!;
    const values = new Map<number, string>();
    // A device that does not give its name is still a SunSpec device.
    await this.readAtOnce(unit, points, values).catch(() => undefined);
    return { id: COMMON, points, values };
  }

  /** Throws, unless the error says that the device does not serve that read. Silence says so if the device is still there. */
  private async checkUnserved({ unit, address }: ChainStart, error: unknown): Promise<void> {
    if (isSilence(error)) await this.read(unit, address, 2);
    else if (!isRefusal(error)) throw error;
  }

  /** What a device does not serve is halved, down to the points that it lacks. */
  private async readPoints(start: ChainStart, points: readonly Point[], values: Map<number, string>): Promise<void> {
    const quantity = endOf(points) - points[0]!.address;
    const isTried = points.length === 1 || (quantity <= MOST_REGISTERS && quantity < this.tooLong);
    try {
      if (isTried) return await this.readAtOnce(start.unit, points, values);
    } catch (error) {
      await this.checkUnserved(start, error);
    }
    if (points.length === 1) return;
    const half = points.length >> 1;
    for (const part of [points.slice(0, half), points.slice(half)]) await this.readPoints(start, part, values);
    if (isTried && quantity > this.longest && points.every(({ address }) => values.has(address)))
      this.tooLong = Math.min(this.tooLong, quantity);
  }

  private async readAtOnce(unit: number, points: readonly Point[], values: Map<number, string>): Promise<void> {
    const first = points[0]!.address;
    const data = await this.read(unit, first, endOf(points) - first);
    this.longest = Math.max(this.longest, endOf(points) - first);
    for (const { address, type } of points)
      values.set(address, data.slice((address - first) * 4).slice(0, type.size * 4));
  }

  private async read(unit: number, address: number, quantity: number): Promise<string> {
    const terms = { 'modv:entity': 'HoldingRegister', 'modv:type': 'xsd:hexBinary', 'modv:timeout': this.timeout };
    const reading = this.context.readModbus(`/${unit}/${address}?quantity=${quantity}`, terms, this.signal);
    return String(await reading.finally(this.onReply));
  }
}
