const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');

function findProgram(name) {
  const folders = [...process.env.PATH.split(path.delimiter), '/usr/sbin', '/sbin'];
  return folders.map((folder) => path.join(folder, name)).find((file) => fs.existsSync(file));
}

/** Call from a `before` hook with its `this`. Skips the suite for want of something, or fails it under CI. */
function lacking(context, advice) {
  if (process.env.CI) throw new Error(`Missing under CI: ${advice}`);
  console.log(`      skipped: ${advice}`);
  context.skip();
}

/** The path of a system program that a suite needs. */
function needProgram(context, name, debianPackage = name) {
  return findProgram(name) ?? lacking(context, `install ${name} (apt-get install ${debianPackage})`);
}

/** Fails in `npm test`, which must pass without something that only `npm run test:all` may need. */
function requireSlowTier(what) {
  if (process.env.THINGWIRE_TIER === 'quick') throw new Error(`This needs ${what}: end its title with @slow.`);
}

const running = new Set();
const folders = [];
process.on('exit', () => {
  for (const child of running) child.kill('SIGKILL');
  for (const folder of folders) fs.rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
});

/** Starts a process that never outlives the tests. `log` gathers what it prints, and `stop` ends it. */
function startProcess(command, args, options = {}) {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  running.add(child);
  const exited = once(child, 'exit').finally(() => running.delete(child));
  child.log = '';
  for (const stream of [child.stdout, child.stderr])
    stream?.setEncoding('utf8').on('data', (text) => (child.log += text));
  child.stop = async (signal = 'SIGKILL') => {
    child.kill(signal);
    await exited;
  };
  return child;
}

/** A folder that is removed when the tests end. */
function temporaryFolder() {
  folders.push(fs.mkdtempSync(path.join(os.tmpdir(), 'thingwire-')));
  return folders.at(-1);
}

module.exports = { findProgram, lacking, needProgram, requireSlowTier, startProcess, temporaryFolder };
