// Builds and runs the tests, and again after each change. It takes the arguments of run.js.
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { sleep } = require('../support/wait');
const { root } = require('./tiers');

const SOURCES = ['src', 'nodes', 'demo'];
/** An editor may save a file in several steps. */
const SETTLING = 200;

const testFolders = fs
  .readdirSync(path.join(root, 'test'), { withFileTypes: true })
  .filter((entry) => entry.isDirectory() && !['node_modules', 'node-22'].includes(entry.name))
  .map(({ name }) => `test/${name}`);

const changed = new Set();
let wake;
// On Linux, Node 20's recursive watch loses a file that is saved by renaming, so each folder has a watcher.
const watchers = new Map();
function watch(folder, top) {
  const onChange = () => {
    changed.add(top);
    wake?.();
  };
  watchers.set(folder, fs.watch(folder, onChange).on('error', onChange));
  for (const entry of fs.readdirSync(folder, { withFileTypes: true }))
    if (entry.isDirectory() && entry.name !== 'node_modules') watch(path.join(folder, entry.name), top);
}

async function succeeds(script, args = []) {
  const child = spawn(process.execPath, [path.join(root, script), ...args], { cwd: root, stdio: 'inherit' });
  return (await once(child, 'exit'))[0] === 0;
}

async function main() {
  let isBuilt = true;
  for (;;) {
    for (const watcher of watchers.values()) watcher.close();
    watchers.clear();
    for (const top of [...SOURCES, ...testFolders]) watch(path.join(root, top), top);
    const needsBuild = !isBuilt || SOURCES.some((top) => changed.has(top));
    changed.clear();
    if (needsBuild) isBuilt = await succeeds('scripts/build.mjs');
    if (isBuilt) await succeeds('test/runner/run.js', process.argv.slice(2));
    console.log('\nWaiting for a change. Ctrl-C ends this.');
    if (changed.size === 0) await new Promise((resolve) => (wake = resolve));
    await sleep(SETTLING);
  }
}

void main();
