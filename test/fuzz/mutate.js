// Seeded mutations of bytes and of JSON values.
const TOKENS = [
  '__proto__',
  'constructor',
  '{',
  '}',
  '[',
  '{{X}}',
  '{+a}',
  '%',
  '%zz',
  '#',
  '+',
  '/',
  '..',
  '"',
  '\\',
  '\0',
  '\r\n',
  '\ud800',
  '&a',
  '*a',
  ';',
  ',',
  '=',
];
const VALUES = [
  null,
  true,
  0,
  -1,
  1e308,
  0.5,
  '',
  [],
  {},
  [[]],
  [null],
  { $ref: '#' },
  { 'tm:ref': '#/properties' },
  'http://[',
  ...TOKENS,
];

/** Gives whole numbers below its argument (mulberry32). */
function seeded(seed) {
  let state = seed;
  return (below) => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) % Math.max(below, 1);
  };
}

const pick = (items, random) => items[random(items.length)];

function mutateBytes(sample, random) {
  let bytes = Buffer.from(sample);
  for (let edits = 1 + random(4); edits > 0; edits--) {
    const [at, length] = [random(bytes.length), random(12)];
    const piece = bytes.subarray(at, at + length);
    const choices = [[], [Buffer.of(random(256))], [Buffer.from(pick(TOKENS, random))], Array(random(200)).fill(piece)];
    const rest = random(20) === 0 ? [] : [bytes.subarray(at + random(3))];
    bytes = Buffer.concat([bytes.subarray(0, at), ...pick(choices, random), ...rest]);
  }
  return bytes;
}

function placesIn(value) {
  if (typeof value !== 'object' || value === null) return [];
  return Object.keys(value).flatMap((key) => [[value, key], ...placesIn(value[key])]);
}

function mutateValue(sample, random) {
  const copy = structuredClone(sample);
  for (let edits = 1 + random(4); edits > 0; edits--) {
    const places = placesIn(copy);
    const [[holder, key], [other, otherKey]] = [pick(places, random), pick(places, random)];
    const text = mutateBytes(typeof holder[key] === 'string' ? holder[key] : 'a', random).toString();
    const value = structuredClone(pick([pick(VALUES, random), other[otherKey], text], random));
    const name = Array.isArray(holder) ? key : pick([key, key, key, otherKey, pick(TOKENS, random)], random);
    Object.defineProperty(holder, name, { value, enumerable: true, writable: true, configurable: true });
  }
  return copy;
}

/** Text and Buffers are mutated as bytes, and anything else as JSON. */
function mutate(sample, random) {
  if (Buffer.isBuffer(sample)) return mutateBytes(sample, random);
  return typeof sample === 'string' ? mutateBytes(sample, random).toString() : mutateValue(sample, random);
}

module.exports = { mutate, pick, seeded };
