const { spawnSync } = require('node:child_process');
const path = require('node:path');
const { accepts, freePort } = require('../support/ports');
const { lacking, startProcess } = require('../support/programs');
const { until } = require('../support/wait');

/** Debian's packages are seen only by Debian's Python. */
const PYTHON = '/usr/bin/python3';

/** Call from a `before` hook with its `this`. */
function needPymodbus(context) {
  if (spawnSync(PYTHON, ['-c', 'import pymodbus']).status === 0) return;
  lacking(context, 'install pymodbus (apt-get install python3-pymodbus)');
}

/** See pymodbus-server.py for what it holds. */
async function startPymodbus({ host = '127.0.0.1', port } = {}) {
  const chosen = port ?? (await freePort());
  const child = startProcess(PYTHON, [path.join(__dirname, 'pymodbus-server.py'), host, String(chosen)]);
  await until(async () => child.exitCode !== null || (await accepts(chosen, host)), 'pymodbus to listen');
  if (child.exitCode !== null) throw new Error(`pymodbus ended: ${child.log}`);
  return Object.assign(child, { port: chosen, url: `modbus+tcp://${host}:${chosen}` });
}

module.exports = { needPymodbus, startPymodbus };
