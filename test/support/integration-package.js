// The example package of docs/integrations.md, and what Manage palette does with a package.
const assert = require('node:assert/strict');
const { execFile } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { promisify } = require('node:util');
const { NodeRed, root } = require('./node-red');
const { startProcess, temporaryFolder } = require('./programs');
const { until } = require('./wait');

const NAME = 'thingwire-jsonline';
const THING_ID = 'urn:example:jsonline:a1';

function writeFiles(files, folder = temporaryFolder()) {
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(path.join(folder, name), text);
  return folder;
}

/** A file of the page is the first code block after a heading that is its name. */
function writeExample(folder = undefined) {
  const page = fs.readFileSync(path.join(root, 'docs/integrations.md'), 'utf8');
  const blocks = [...page.matchAll(/^### `(\w+\.js(?:on)?)`$[^]*?^```\w+\n([^]*?)^```$/gm)];
  return writeFiles(Object.fromEntries(blocks.map(([, name, text]) => [name, text])), folder);
}

/** A package whose plugin offers what this JavaScript expression gives. */
function writePlugin(name, expression) {
  return writeFiles({
    'package.json': JSON.stringify({ name, version: '1.0.0', 'node-red': { plugins: { plugin: 'plugin.js' } } }),
    'plugin.js': `module.exports = (RED) => RED.plugins.registerPlugin('${name}', { type: 'wot-integration', integration: ${expression} });`,
  });
}

const offlineNpm = () => ({ npm_config_offline: 'true', npm_config_cache: temporaryFolder() });

/** The path of the tarball that `npm pack` makes of a folder. */
async function pack(folder) {
  const env = { ...process.env, ...offlineNpm() };
  const { stdout } = await promisify(execFile)('npm', ['pack', '--silent'], { cwd: folder, env });
  return path.join(folder, stdout.trim());
}

/** The page's device, with its address as `url`. */
async function startDevice(port = 0) {
  const device = startProcess(process.execPath, [path.join(writeExample(), 'device.js'), String(port)]);
  [device.url] = await until(() => /^jsonline:\S+$/m.exec(device.log), 'the device to listen');
  return device;
}

/**
 * A Node-RED that can run npm without a network. The pack is in `nodesDir`, since npm would remove a link to it from
 * the user folder. Packages in the user folder therefore load before the pack.
 */
function startForInstalls({ settings, ...options } = {}) {
  return NodeRed.start({ ...options, pack: false, env: offlineNpm(), settings: { ...settings, nodesDir: [root] } });
}

async function install(red, tarball) {
  const body = new FormData();
  body.set('tarball', new Blob([fs.readFileSync(tarball)]), path.basename(tarball));
  const response = await fetch(`${red.url}/nodes`, { method: 'POST', body });
  assert.equal(response.status, 200, red.log);
}

async function uninstall(red, name = NAME) {
  const response = await fetch(`${red.url}/nodes/${name}`, { method: 'DELETE' });
  assert.equal(response.status, 204, red.log);
}

module.exports = { NAME, THING_ID, install, pack, startDevice, startForInstalls, uninstall, writeExample, writePlugin };
