// `npm run fuzz -- [seconds] [seed]` feeds mutated input to the parsers, and prints one input for each kind of find.
const { inspect } = require('node:util');
const { WotError } = require('../../dist/src/errors');
const { Problem } = require('../../dist/src/host/problem');
const { mutate, pick, seeded } = require('./mutate');

const targets = { ...require('./targets'), ...require('./exchanges') };

/** In ms of CPU, and above what loading a library takes. */
const SLOW = 1500;

/** Runs every target once a round, for as long as `goesOn(round)` says. */
async function fuzz(seed, goesOn, slow = Infinity) {
  const random = seeded(seed);
  const finds = new Map();
  const inherited = Object.getOwnPropertyNames(Object.prototype).length;
  let inputs = 0;
  let name, input;
  const note = (error) => {
    const place = error.stack.split('\n').find((line) => line.includes('dist')) ?? error.message.slice(0, 40);
    finds.set(`${name}: ${error.name} ${place}`, [
      error.message,
      Buffer.isBuffer(input) ? input.toString('hex') : input,
    ]);
  };
  // What a socket's handler throws would end Node-RED, whatever its class.
  process.on('uncaughtException', note);
  for (let round = 0; goesOn(round); round++) {
    for (const [target, [samples, parse]] of Object.entries(targets)) {
      [name, input] = [target, mutate(pick(samples, random), random)];
      const before = process.cpuUsage();
      inputs++;
      try {
        await parse(input);
      } catch (error) {
        if (!(error instanceof WotError || error instanceof Problem)) note(error);
      }
      if (process.cpuUsage(before).user / 1000 > slow) finds.set(`${name}: slow`, input);
      for (const added of Object.getOwnPropertyNames(Object.prototype).slice(inherited)) {
        finds.set(`${name}: changed Object.prototype`, input);
        delete Object.prototype[added];
      }
    }
  }
  process.off('uncaughtException', note);
  return { inputs, finds };
}

async function main(seconds = 60, seed = 1) {
  const end = Date.now() + seconds * 1000;
  const { inputs, finds } = await fuzz(Number(seed), () => Date.now() < end, SLOW);
  for (const [what, input] of finds)
    console.log(what, inspect(input, { depth: null, breakLength: Infinity, compact: true }));
  console.log(`${inputs} inputs to ${Object.keys(targets).length} targets, seed ${seed}: ${finds.size} finds`);
  process.exitCode = finds.size > 0 ? 1 : 0;
}

if (require.main === module) main(...process.argv.slice(2));

module.exports = { fuzz };
