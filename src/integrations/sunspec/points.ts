// The points of one model, at the addresses where a device has them.
import { models } from './models';

export interface PointType {
  /** Registers. */
  readonly size: number;
  /** As in `modv:type`. */
  readonly name: string;
  /** The registers that say "not implemented", as hexadecimal text. */
  readonly missing: RegExp;
}

export interface Point {
  readonly name: string;
  readonly title: string;
  readonly address: number;
  readonly type: PointType;
  /** The address of its scale factor. */
  readonly factor: number | undefined;
  readonly unit: string | undefined;
  readonly access: 'rw' | 'diagnostic' | undefined;
  /** For `bitfield32`, the names of its bits by their numbers. */
  readonly bits: Point['states'];
  readonly states: readonly (readonly [value: number, label: string])[];
  /** The value that says "not implemented", where that is a number. */
  readonly sentinel: number | string | undefined;
}

export const FACTOR: PointType = { size: 1, name: 'sunssf', missing: /^8000$/ };
const unsigned = (size: number, name: string): [PointType, string] => [
  { size, name, missing: /^f+$/ },
  `0x${'FFFF'.repeat(size)}`,
];

const TYPES: Readonly<Record<string, readonly [PointType, (number | string)?]>> = {
  sunssf: [FACTOR],
  int16: [{ size: 1, name: 'xsd:short', missing: /^8000$/ }, -0x8000],
  uint16: unsigned(1, 'xsd:unsignedShort'),
  enum16: unsigned(1, 'xsd:unsignedShort'),
  bitfield16: unsigned(1, 'xsd:unsignedShort'),
  uint32: unsigned(2, 'xsd:unsignedInt'),
  bitfield32: unsigned(2, 'xsd:unsignedInt'),
  uint64: unsigned(4, 'xsd:unsignedLong'),
  // A counter that is 0 is "not accumulated". Some inverters also say so for a moment as they start.
  acc32: [{ size: 2, name: 'xsd:unsignedInt', missing: /^0+$/ }, 0],
  acc64: [{ size: 4, name: 'xsd:unsignedLong', missing: /^0+$/ }, 0],
  float32: [{ size: 2, name: 'xsd:float', missing: /^[7f]f[89a-f]/ }],
};

const ROW = /^(\w+) (\w+)(?: \*(\w+))?(?: (?!rw|diagnostic)([^\s:{]+))? ?(rw|diagnostic)? ?(?:\{(.*)\})? ?(?::(.*))?$/;

function statesIn(list: string | undefined): Point['states'] {
  let next = 0;
  return (list?.split(',') ?? []).map((entry) => {
    const [label = '', number = next] = entry.split('=').reverse();
    next = Number(number) + 1;
    return [Number(number), label];
  });
}

/** `factors` has the addresses of the scale factors by name, and gains those of these rows. */
function laidOut(rows: string, start: number, factors: Map<string, number>): Point[] {
  let address = start;
  const points = rows.match(/\S.*/g)!.map((row) => {
    const [, name = '', typeName = '', factor, unit, access, states, title = ''] = ROW.exec(
      row.trim().replace(/ +/g, ' '),
    )!;
    const text = { size: Number(typeName.slice('string'.length)), name: 'xsd:string', missing: /^(00|ffff)/ };
    const [type, sentinel] = TYPES[typeName] ?? [text];
    if (type === FACTOR) factors.set(name, address);
    address += type.size;
    const point = { name, title: title.trim(), address: address - type.size, type, unit, sentinel };
    const [bits, listed] = typeName === 'bitfield32' ? [statesIn(states), []] : [[], statesIn(states)];
    return { ...point, factor, access: access as Point['access'], bits, states: listed };
  });
  return points.map((point) => ({ ...point, factor: factors.get(point.factor ?? '') }));
}

export const endOf = (points: readonly Point[]): number => points.at(-1)!.address + points.at(-1)!.type.size;

/** Undefined for a model that is not known. A device may end a model early, and then lacks the rest of its points. */
export function pointsOf(id: number, start: number, length: number): Point[] | undefined {
  const { fixed, repeated } = models.get(id) ?? {};
  if (!fixed) return undefined;
  const factors = new Map<string, number>();
  const points = laidOut(fixed, start, factors);
  for (let number = 1; repeated && endOf(points) < start + length; number++) {
    const named = (point: Point): Point => ({
      ...point,
      name: `${repeated.key}${number}_${point.name}`,
      title: `${repeated.title} ${number} ${point.title}`,
    });
    points.push(...laidOut(repeated.rows, endOf(points), factors).map(named));
  }
  return points.filter(({ address, type, factor = 0 }) => Math.max(address + type.size, factor + 1) <= start + length);
}
