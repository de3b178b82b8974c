// Between `#rrggbb` in sRGB (IEC 61966-2-1) and the CIE 1931 chromaticity that a light takes.
import { hexOf, memberAt, numberAt, rgbOf } from '../../index';

export interface Chromaticity {
  readonly x: number;
  readonly y: number;
}

type Triple = readonly [number, number, number];
type Matrix = readonly [Triple, Triple, Triple];

const RGB_TO_XYZ: Matrix = [
  [0.4124, 0.3576, 0.1805],
  [0.2126, 0.7152, 0.0722],
  [0.0193, 0.1192, 0.9505],
];
const XYZ_TO_RGB: Matrix = [
  [3.2406, -1.5372, -0.4986],
  [-0.9689, 1.8758, 0.0415],
  [0.0557, -0.204, 1.057],
];

const each = <T>([a, b, c]: readonly [T, T, T], map: (item: T) => number): Triple => [map(a), map(b), map(c)];
const times = (matrix: Matrix, [a, b, c]: Triple): Triple =>
  each(matrix, (row) => row[0] * a + row[1] * b + row[2] * c);
const toLinear = (value: number): number => (value > 0.04045 ? ((value + 0.055) / 1.055) ** 2.4 : value / 12.92);
const fromLinear = (value: number): number => (value > 0.0031308 ? 1.055 * value ** (1 / 2.4) - 0.055 : 12.92 * value);

function pointIn(value: unknown): Chromaticity | undefined {
  const [x, y] = [numberAt(value, 'x'), numberAt(value, 'y')];
  return x === undefined || y === undefined ? undefined : { x, y };
}

/** The point of the light's triangle that is closest to the wanted one. */
function withinGamut(point: Chromaticity, gamut: unknown): Chromaticity {
  const [red, green, blue] = ['red', 'green', 'blue'].map((corner) => pointIn(memberAt(gamut, corner)));
  if (!red || !green || !blue) return point;
  const edges = [red, green, blue].map((from, index) => {
    const to = [green, blue, red][index]!;
    const [dx, dy, px, py] = [to.x - from.x, to.y - from.y, point.x - from.x, point.y - from.y];
    const share = Math.min(Math.max((px * dx + py * dy) / (dx * dx + dy * dy), 0), 1);
    const closest = { x: from.x + share * dx, y: from.y + share * dy };
    return { side: dx * py - dy * px, closest, distance: Math.hypot(point.x - closest.x, point.y - closest.y) };
  });
  // Some lights of other makes state corners that coincide.
  if (edges.some(({ distance }) => Number.isNaN(distance))) return point;
  const isInside = edges.every(({ side }) => side >= 0) || edges.every(({ side }) => side <= 0);
  return isInside ? point : edges.reduce((best, edge) => (edge.distance < best.distance ? edge : best)).closest;
}

/** Undefined for black, which has none. */
export function chromaticityOf(hex: string, gamut: unknown): Chromaticity | undefined {
  const linear = each(rgbOf(hex), (channel) => toLinear(channel / 255));
  const [X, Y, Z] = times(RGB_TO_XYZ, linear);
  const sum = X + Y + Z;
  if (sum === 0) return undefined;
  const { x, y } = withinGamut({ x: X / sum, y: Y / sum }, gamut);
  return { x: Number(x.toFixed(4)), y: Number(y.toFixed(4)) };
}

/** At full brightness, since that is a property of its own. */
export function colourOf(xy: unknown): string | undefined {
  const { x = 0, y = 0 } = pointIn(xy) ?? {};
  if (y <= 0) return undefined;
  const linear = times(XYZ_TO_RGB, [x, y, 1 - x - y]);
  const largest = Math.max(...linear);
  return hexOf(each(linear, (channel) => 255 * fromLinear(Math.max(channel, 0) / largest)));
}
