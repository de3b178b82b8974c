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
  WotError,
} from '../../index';
import { FACTOR, type Point } from './points';
import { type ChainStart, type ScannedModel, Scanner } from './scan';

const COMMON = 1;
/** The ms for one reply. Recognising has 3 s in all. */
const [REPLY_TIME, QUICK_REPLY_TIME] = [4_000, 1_400];

const BY_UNIT: Readonly<Record<string, Capability>> = {
  W: capabilities.power,
  V: capabilities.voltage,
  A: capabilities.current,
  Hz: capabilities.frequency,
  C: { schema: capabilities.temperature.schema },
  '%': { schema: { unit: 'percent' } },
};

export async function recognise(context: DeviceContext, signal: AbortSignal): Promise<FoundDevice> {
  await new Scanner(context, signal, QUICK_REPLY_TIME).findStart();
  return { title: 'SunSpec device' };
}

function textOf({ points = [], values }: ScannedModel, name: string): string {
  const hex = values.get(points.find((point) => point.name === name)?.address ?? -1) ?? '';
  return /^ffff/.test(hex) ? '' : Buffer.from(hex, 'hex').toString().replace(/\0.*/s, '').trim();
}

function isImplemented({ address, type, factor }: Point, { values }: ScannedModel): boolean {
  const has = (at: number, { missing }: Point['type']): boolean => values.has(at) && !missing.test(values.get(at)!);
  return has(address, type) && (factor === undefined || has(factor, FACTOR));
}

function specOf({ title, address, type, factor, unit, access, states, sentinel }: Point): AffordanceSpec {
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
  const capability = BY_UNIT[unit ?? ''];
  return {
    title,
    capability,
    members: {
      type: isText ? 'string' : factor !== undefined || type.name === 'xsd:float' ? 'number' : 'integer',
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
  readonly models: readonly ScannedModel[];
}

function devicesIn(chain: readonly ScannedModel[], url: string): SunSpecDevice[] {
  const devices: { id: string; models: ScannedModel[] }[] = [];
  for (const model of chain) {
    if (model.id === COMMON) {
      // Without a serial number, only the address tells two devices of one make apart.
      const parts = [textOf(model, 'Mn'), textOf(model, 'SN') || url.replace(/^.*\/\//, '')];
      const id = `sunspec:${parts.map(encodeURIComponent).join(':')}`;
      const twins = devices.filter((other) => other.id === id || other.id.startsWith(`${id}:`)).length;
      devices.push({ id: twins > 0 ? `${id}:${twins + 1}` : id, models: [] });
    }
    devices.at(-1)?.models.push(model);
  }
  return devices;
}

function tdOf({ id, models }: SunSpecDevice, start: ChainStart, { url, previous }: DescribeContext): JsonObject {
  const [common, ...rest] = models as [ScannedModel, ...ScannedModel[]];
  const before = objectAt(
    previous.find((td) => td.id === `urn:thingwire:${id}`),
    'properties',
  );
  const builder = new TdBuilder({
    id,
    title: `${textOf(common, 'Mn')} ${textOf(common, 'Md')}`.trim() || 'SunSpec device',
    members: { base: `${url.replace(/(?<=\w)\/.*/, '')}/${start.unit}/`, 'tw:maxGap': 125, 'tw:sunspec': start },
  });
  const taken = new Set<string>();
  for (const model of [...rest, common]) {
    if (!model.points) builder.skip(`model ${model.id}`);
    // Flows that select by type get the first match, which should be the total.
    const points = (model.points ?? []).toSorted((a, b) => Number(b.name === 'W') - Number(a.name === 'W'));
    for (const point of points.filter(({ type }) => type !== FACTOR)) {
      // A key depends only on the models before it, and not on which of their points have a value now.
      let key = point.name;
      for (let count = 1; taken.has(key); count++) key = `${point.name}_${model.id}${count > 1 ? `_${count}` : ''}`;
      taken.add(key);
      const wasThere = memberAt(before, key) !== undefined && model.values.has(point.address);
      if (wasThere || isImplemented(point, model)) builder.addProperty(key, specOf(point));
    }
  }
  return builder.build();
}

export async function describe(context: DescribeContext, signal: AbortSignal): Promise<void> {
  const [unit, address] = ['unit', 'address'].map((name) => numberAt(context.previous[0], `tw:sunspec.${name}`));
  const scanner = new Scanner(context, signal, REPLY_TIME, () => context.progress('reading its models'));
  const start = await scanner.findStart(unit === undefined || address === undefined ? undefined : { unit, address });
  const devices = devicesIn(await scanner.readChain(start), context.url);
  if (devices.length === 0)
    throw new WotError('invalid-output', 'its SunSpec models lack the common block, which names the device');
  for (const device of devices) await context.add(tdOf(device, start, context));
}
