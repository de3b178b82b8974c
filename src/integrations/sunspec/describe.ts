// A Thing for each common block of the chain, with the models that follow it.
import {
  type AffordanceSpec,
  capabilities,
  type Capability,
  type DescribeContext,
  type DeviceContext,
  type FoundDevice,
  type JsonObject,
  memberAt,
  numberAt,
  objectAt,
  TdBuilder,
  textAt,
  WotError,
} from '../../index';
import { FACTOR, type Point } from './points';
import { type ChainFacts, COMMON, type ScannedModel, Scanner } from './scan';

/** The ms for one reply. Recognising has 3 s in all. */
const [REPLY_TIME, QUICK_REPLY_TIME] = [4_000, 1_400];

const INVERTERS = [101, 102, 103, 111, 112, 113];

const BY_UNIT: Readonly<Record<string, Capability>> = {
  W: capabilities.power,
  V: capabilities.voltage,
  A: capabilities.current,
  Hz: capabilities.frequency,
  C: { schema: capabilities.temperature.schema },
  '%': { schema: { unit: 'percent' } },
};

export async function recognise(context: DeviceContext, signal: AbortSignal): Promise<FoundDevice> {
  const scanner = new Scanner(context, signal, QUICK_REPLY_TIME);
  const start = await scanner.findStart();
  return { title: titleOf(await scanner.readName(start)), path: `/${start.unit}` };
}

function textOf({ points = [], values }: ScannedModel, name: string): string {
  const hex = values.get(points.find((point) => point.name === name)?.address ?? -1) ?? '';
  return /^ffff/.test(hex) ? '' : Buffer.from(hex, 'hex').toString().replace(/\0.*/s, '').trim();
}

const titleOf = (common: ScannedModel): string =>
  `${textOf(common, 'Mn')} ${textOf(common, 'Md')}`.trim() || 'SunSpec device';

function isImplemented({ address, type, factor }: Point, { values }: ScannedModel): boolean {
  const has = (at: number, { missing }: Point['type']): boolean => values.has(at) && !missing.test(values.get(at)!);
  return has(address, type) && (factor === undefined || has(factor, FACTOR));
}

/** SMA's inverters report nearly all points as "not implemented" at night, even those that SunSpec demands. */
function isAsleep(model: ScannedModel): boolean {
  const main = model.points?.filter(({ name }) => ['A', 'W', 'Hz'].includes(name)) ?? [];
  return (
    INVERTERS.includes(model.id) &&
    main.every((point) => model.values.has(point.address) && !isImplemented(point, model))
  );
}

/** Whether an inverter is sure to have the point by day. The last digit of its model counts its phases. */
function isDemanded({ name }: Point, { id }: ScannedModel): boolean {
  const phases = ['A', 'B', 'C'].slice(0, id % 10).flatMap((phase) => [`Aph${phase}`, `PhVph${phase}`]);
  return ['A', 'W', 'Hz', 'WH', 'TmpCab', 'St', 'Evt1', ...phases].includes(name);
}

function specOf({ title, address, type, factor, unit, access, bits, states, sentinel }: Point): AffordanceSpec {
  const isText = type.name === 'xsd:string';
  const form = {
    href: `${address}?quantity=${type.size}`,
    op: ['readproperty', ...(access === 'rw' ? ['writeproperty'] : []), 'observeproperty', 'unobserveproperty'],
    'modv:entity': 'HoldingRegister',
    'modv:type': type.name,
    // SunSpec devices must serve function 16, and some serve no other.
    ...(access === 'rw' && { 'modv:function': 'writeMultipleHoldingRegisters' }),
    ...(factor !== undefined && { 'tw:scaleFactor': factor }),
    ...(sentinel !== undefined && { 'tw:missing': [sentinel] }),
  };
  const flags = bits.map(([bit, name]) => `${2 ** bit} ${name}`).join(', ');
  const capability = BY_UNIT[unit ?? ''];
  return {
    title,
    capability,
    members: {
      type: isText ? 'string' : factor !== undefined || type.name === 'xsd:float' ? 'number' : 'integer',
      description: flags ? `The sum of: ${flags}` : undefined,
      ...(!capability && { unit }),
      oneOf: states.length > 0 ? states.map(([value, label]) => ({ const: value, title: label })) : undefined,
    },
    category: access === 'rw' ? 'config' : access,
    access: access === 'rw' ? 'read-write' : 'read',
    target: { forms: [form] },
  };
}

interface SunSpecDevice {
  readonly id: string;
  readonly title: string;
  readonly models: ScannedModel[];
}

/** `before` is the TD that had its place in the chain. */
function identityOf(common: ScannedModel, base: string, before: JsonObject | undefined): Omit<SunSpecDevice, 'models'> {
  const [maker, serial] = [textOf(common, 'Mn'), textOf(common, 'SN')];
  const [id, title] = [textAt(before, 'id'), textAt(before, 'title')];
  if (!(maker && serial) && id && title) return { id: id.replace('urn:thingwire:', ''), title };
  // Without a serial number, only the address tells two devices of one make apart.
  const parts = [maker, serial || base.replace(/^.*\/\/|\/$/g, '')];
  return { id: `sunspec:${parts.map(encodeURIComponent).join(':')}`, title: titleOf(common) };
}

function devicesIn(chain: readonly ScannedModel[], base: string, previous: readonly JsonObject[]): SunSpecDevice[] {
  const devices: SunSpecDevice[] = [];
  for (const model of chain) {
    if (model.id === COMMON) {
      const { id, title } = identityOf(model, base, previous[devices.length]);
      const twins = devices.filter((other) => other.id === id || other.id.startsWith(`${id}:`)).length;
      devices.push({ id: twins > 0 ? `${id}:${twins + 1}` : id, title, models: [] });
    }
    devices.at(-1)?.models.push(model);
  }
  return devices;
}

function tdOf({ id, title, models }: SunSpecDevice, members: JsonObject, previous: readonly JsonObject[]): JsonObject {
  const [common, ...rest] = models as [ScannedModel, ...ScannedModel[]];
  const before = objectAt(
    previous.find((td) => td.id === `urn:thingwire:${id}`),
    'properties',
  );
  const builder = new TdBuilder({ id, title, members });
  const taken = new Set<string>();
  for (const model of [...rest, common]) {
    if (!model.points) builder.skip(`model ${model.id}`);
    // Flows that select by type get the first match, which should be the total.
    const points = (model.points ?? []).toSorted((a, b) => Number(b.name === 'W') - Number(a.name === 'W'));
    const sleeps = isAsleep(model);
    for (const point of points.filter(({ type }) => type !== FACTOR)) {
      // A key depends only on the models before it, and not on which of their points have a value now.
      let key = point.name;
      for (let count = 1; taken.has(key); count++) key = `${point.name}_${model.id}${count > 1 ? `_${count}` : ''}`;
      taken.add(key);
      const isExpected =
        memberAt(before, key) !== undefined || (sleeps && model.values.has(point.address) && isDemanded(point, model));
      if (isExpected || isImplemented(point, model)) builder.addProperty(key, specOf(point));
    }
  }
  return builder.build();
}

function factsIn(td: JsonObject | undefined): ChainFacts | undefined {
  const [unit, address, end] = ['unit', 'address', 'end'].map((name) => numberAt(td, `tw:sunspec.${name}`));
  if (unit === undefined || address === undefined || end === undefined) return undefined;
  return { unit, address, end, maxQuantity: numberAt(td, 'tw:maxQuantity') };
}

export async function describe(context: DescribeContext, signal: AbortSignal): Promise<void> {
  const { url, previous } = context;
  const known = factsIn(previous[0]);
  const scanner = new Scanner(context, signal, REPLY_TIME, () => context.progress('reading its models'));
  const { models, facts } = await scanner.readChain(await scanner.findStart(known), known);
  const { maxQuantity, ...chain } = facts;
  const base = `${url.replace(/(?<=\w)\/.*/, '')}/${chain.unit}/`;
  const devices = devicesIn(models, base, previous);
  if (devices.length === 0)
    throw new WotError('invalid-output', 'its SunSpec models lack the common block, which names the device');
  const members = { base, 'tw:maxGap': 125, 'tw:maxQuantity': maxQuantity, 'tw:sunspec': chain };
  for (const device of devices) await context.add(tdOf(device, members, previous));
}
