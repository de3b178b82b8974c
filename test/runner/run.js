// Runs test files side by side, in several processes. docs/testing.md has the tiers and the options.
const { spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const os = require('node:os');
const { parseArgs } = require('node:util');
const { MOST_SLOTS } = require('../support/ports');
const { planOf, root } = require('./tiers');

const OPTIONS = {
  all: { type: 'boolean' },
  grep: { type: 'string' },
  jobs: { type: 'string' },
  verbose: { type: 'boolean' },
};
/** Tests mostly wait, so a core can serve several. Browsers and Node-REDs wait less. */
const JOBS_PER_CORE = { quick: 2.5, all: 1.5 };
/** The ms after which a process counts as hung. */
const LONGEST = { quick: 5 * 60_000, all: 15 * 60_000 };
const LOOPBACK_ONLY = 'ip link set lo up multicast on && ip route add 224.0.0.0/4 dev lo && exec "$@"';
const IN_NAMESPACE = ['unshare', '-n', 'sh', '-c', LOOPBACK_ONLY, 'sh'];

const secondsSince = (start) => `${((performance.now() - start) / 1000).toFixed(0)} s`;

/** Resolves with the worker's outcome and its `output`. One that ends without an outcome has failed. */
async function runWorker(files, slot, { tier, grep, prefix }) {
  const task = JSON.stringify({ files, tier, grep });
  const [command, ...args] = [...prefix, process.execPath, require.resolve('./worker'), task];
  const child = spawn(command, args, {
    cwd: root,
    env: { ...process.env, THINGWIRE_TIER: tier, THINGWIRE_SLOT: slot },
    stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    timeout: LONGEST[tier],
    killSignal: 'SIGKILL',
  });
  let output = '';
  let outcome;
  for (const stream of [child.stdout, child.stderr]) stream.setEncoding('utf8').on('data', (text) => (output += text));
  child.on('message', (message) => (outcome = message));
  // A process that a test left behind may hold the pipes open.
  child.on('exit', () => setTimeout(() => child.stdio.forEach((stream) => stream?.destroy?.()), 2000).unref());
  const [code, signal] = await once(child, 'close');
  const result = { passed: 0, skipped: 0, failed: [], retried: [], ...outcome, output };
  if (!outcome || code !== 0) result.failed.push(`${files.join(', ')}: the process ended early (${signal ?? code})`);
  return result;
}

async function runBatch(files, slot, settings) {
  const start = performance.now();
  let result = await runWorker(files, slot, settings);
  if (result.mayRunAgain) {
    const first = result;
    console.log(first.output);
    result = await runWorker(files, slot, settings);
    result.retried.unshift(...first.retried, ...first.failed);
  }
  const { passed, failed, output } = result;
  const names = files.map((file, index) => (index === 0 ? file : file.split('/').at(-1)).replace('.test.js', ''));
  console.log(`${failed.length > 0 ? 'FAIL' : 'ok  '} ${names.join(', ')} (${passed} passed, ${secondsSince(start)})`);
  if (failed.length > 0 || settings.verbose) console.log(output);
  else for (const line of new Set(output.match(/(?<=^ *)skipped: .*/gm))) console.log(`       ${line}`);
  return result;
}

async function runBatches(batches, jobs, settings) {
  const cores = os.availableParallelism();
  const usesBrowser = ([file]) => file.startsWith('test/editor/');
  const browsing = batches.filter(usesBrowser);
  const others = batches.filter((batch) => !usesBrowser(batch));
  // A browser keeps two cores busy, so few run at a time, beside tests that mostly wait.
  const next = (slot) => {
    if (slot < cores / 2) return browsing.shift() ?? others.shift();
    return others.shift() ?? (slot < cores ? browsing.shift() : undefined);
  };
  const results = [];
  const work = async (_, slot) => {
    for (let files = next(slot); files; files = next(slot)) results.push(await runBatch(files, slot, settings));
  };
  await Promise.all(Array.from({ length: jobs }, work));
  return results;
}

/** Prints the totals, and says whether the run passed. */
function report(results, start) {
  const sum = (name) => results.reduce((total, result) => total + result[name], 0);
  const [retried, failed] = ['retried', 'failed'].map((name) => results.flatMap((result) => result[name]));
  for (const [title, lines] of Object.entries({ Retried: retried, Failed: failed }))
    if (lines.length > 0) console.log(`\n${title}:\n${lines.map((line) => `  ${line}`).join('\n')}`);
  const counts = `${sum('passed')} passed, ${failed.length} failed, ${sum('skipped')} skipped, ${retried.length} retried`;
  console.log(`\n${counts}, in ${secondsSince(start)}`);
  if (sum('passed') + failed.length === 0) console.log('No test ran. One that is @slow needs `npm run test:all`.');
  return failed.length === 0 && sum('passed') > 0;
}

/** The command under which each process gets a network of its own, since slow tests use mDNS and fixed ports. */
function namespacePrefix() {
  if (spawnSync(IN_NAMESPACE[0], [...IN_NAMESPACE.slice(1), 'true']).status === 0) return IN_NAMESPACE;
  console.log('Network namespaces need Linux, root and iproute2. Without them, files run one at a time,');
  console.log('and some send mDNS and name look-ups to your network.\n');
  return [];
}

async function main() {
  const start = performance.now();
  const { values, positionals } = parseArgs({ options: OPTIONS, allowPositionals: true });
  const tier = values.all ? 'all' : 'quick';
  if (values.jobs !== undefined && !/^[1-9]\d*$/.test(values.jobs)) throw new Error('--jobs takes a number from 1 up.');
  const { sideBySide, alone } = planOf(tier, positionals);
  const prefix = values.all ? namespacePrefix() : [];
  const usualJobs = values.all && prefix.length === 0 ? 1 : Math.floor(JOBS_PER_CORE[tier] * os.availableParallelism());
  const jobs = Math.min(Number(values.jobs ?? usualJobs), MOST_SLOTS);
  const settings = { ...values, tier, prefix };
  const results = [...(await runBatches(sideBySide, jobs, settings)), ...(await runBatches(alone, 1, settings))];
  process.exitCode = report(results, start) ? 0 : 1;
}

main().catch((error) => {
  console.error(error.message);
  process.exit(1);
});
