// `npm run fuzz -- [seconds] [seed]` feeds mutated input to the parsers, and prints one input for each kind of find.
const { inspect } = require('node:util');
const { WotError } = require('../../dist/src/errors');
const { Problem } = require('../../dist/src/host/problem');
const { mutate, pick, seeded } = require('./mutate');
const targets = require('./targets');

/** In ms of CPU, and above what loading a library takes. */
const SLOW = 1500;

/** Runs every target once a round, for as long as `goesOn(round)` says. */
async function fuzz(seed, goesOn, slow = Infinity) {
  const random = seeded(seed);
  const finds = new Map();
  const inherited = Object.getOwnPropertyNames(Object.prototype).length;
  let inputs = 0;
  for (let round = 0; goesOn(round); round++) {
    for (const [name, [samples, parse]] of Object.entries(targets)) {
      const input = mutate(pick(samples, random), random);
      const before = process.cpuUsage();
      inputs++;
      try {
        await parse(input);
      } catch (error) {
        if (!(error instanceof WotError || error instanceof Problem))
          finds.set(`${name}: ${error.name} ${error.stack.split('\n').find((line) => line.includes('dist'))}`, [
            error.message,
            input,
          ]);
      }
      if (process.cpuUsage(before).user / 1000 > slow) finds.set(`${name}: slow`, input);
      if (Object.getOwnPropertyNames(Object.prototype).length > inherited)
        return { inputs, finds: finds.set(`${name}: changed Object.prototype`, input) };
    }
  }
  return { inputs, finds };
}

async function main(seconds = 60, seed = 1) {
  const end = Date.now() + seconds * 1000;
  const { inputs, finds } = await fuzz(Number(seed), () => Date.now() < end, SLOW);
  for (const [what, input] of finds)
    console.log(what, inspect(input, { depth: null, breakLength: Infinity, compact: true }));
  console.log(`${inputs} inputs to ${Object.keys(targets).length} parsers, seed ${seed}: ${finds.size} finds`);
  process.exitCode = finds.size > 0 ? 1 : 0;
}

if (require.main === module) main(...process.argv.slice(2));

module.exports = { fuzz };
