// Which test files a tier runs, and in which processes.
const fs = require('node:fs');
const path = require('node:path');

const root = path.join(__dirname, '../..');

/** Those that take longest come first, so that the cores stay busy to the end. */
const FOLDERS = [
  'test/editor',
  'test/system',
  'test/opcua',
  'test/field',
  'test/home',
  'test/nodes',
  'test/core',
  'test/faults',
];

const inFolder = (folder, names) => names.map((name) => `${folder}/${name}.test.js`);

/** What `npm test` runs, apart from tests with `@slow` in their title. A real Node-RED costs seconds of CPU to start. */
const QUICK = [
  ...inFolder('test/system', ['examples', 'format-1', 'format-2', 'hosting', 'integration-plugin', 'secrets', 'trace']),
  'test/home',
  'test/nodes',
  ...inFolder('test/field', ['busy', 'decoding', 'form-choice', 'home-assistant-meters', 'logins', 'long-actions']),
  ...inFolder('test/field', [
    'mapping',
    'modbus-lines',
    'partial',
    'registers',
    'tasmota',
    'unheard',
    'webthings-gateway',
  ]),
  ...inFolder('test/field', ['sunspec']),
  'test/opcua/forms.test.js',
  'test/core',
];

/** Files that share a process load Node-RED and the pack only once. Those of test/system start their own. */
const filesPerProcess = (tier, file) => (tier === 'all' || file.startsWith('test/system/') ? 1 : 5);

/** The test files that a path names, relative to the project. */
function filesIn(target) {
  const name = path.relative(root, target).replaceAll('\\', '/');
  const entry = fs.statSync(target, { throwIfNoEntry: false });
  if (!entry) throw new Error(`There is no file or folder ${name}.`);
  if (!entry.isDirectory()) return [name];
  const entries = fs.readdirSync(target, { withFileTypes: true });
  return entries
    .filter((each) => (each.isDirectory() ? each.name !== 'node_modules' : each.name.endsWith('.test.js')))
    .flatMap((each) => filesIn(path.join(target, each.name)));
}

/** Runs of files from one folder. They are the same each time, so a failure that depends on order repeats. */
function batchesOf(files, tier) {
  const batches = [];
  for (const file of files) {
    const last = batches.at(-1);
    if (last?.length < filesPerProcess(tier, file) && path.dirname(last[0]) === path.dirname(file)) last.push(file);
    else batches.push([file]);
  }
  return batches;
}

/** Lists of files for one process each: `sideBySide`, and then `alone`. `targets` replace the tier's own files. */
function planOf(tier, targets) {
  const own = (tier === 'quick' ? QUICK : FOLDERS).map((name) => path.join(root, name));
  const files = [...new Set((targets.length > 0 ? targets : own).flatMap(filesIn))];
  // The fault suite measures times of recovery.
  const isTimed = (file) => file.startsWith('test/faults/');
  return {
    sideBySide: batchesOf(
      files.filter((file) => !isTimed(file)),
      tier,
    ),
    alone: batchesOf(files.filter(isTimed), tier),
  };
}

module.exports = { planOf, root };
