const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { accepts, freePort } = require('../support/ports');
const { lacking, startProcess, temporaryFolder } = require('../support/programs');
const { until } = require('../support/wait');

/** Debian's packages are seen only by Debian's Python. */
const PYTHON = '/usr/bin/python3';
const SCRIPT = path.join(__dirname, 'pymodbus-server.py');

/** Call from a `before` hook with its `this`. */
function needPymodbus(context) {
  if (spawnSync(PYTHON, ['-c', 'import pymodbus']).status === 0) return;
  lacking(context, 'install pymodbus (apt-get install python3-pymodbus)');
}

/** See pymodbus-server.py for what it holds. */
async function startPymodbus({ host = '127.0.0.1', port, framing = 'tcp' } = {}) {
  const chosen = port ?? (await freePort());
  const child = startProcess(PYTHON, [SCRIPT, framing, host, String(chosen)]);
  await until(async () => child.exitCode !== null || (await accepts(chosen, host)), 'pymodbus to listen');
  if (child.exitCode !== null) throw new Error(`pymodbus ended: ${child.log}`);
  return Object.assign(child, { port: chosen, url: `modbus+${framing}://${host}:${chosen}` });
}

/** The same on one end of a pair of ptys, which needs socat. `port` is the path of the other end. */
async function startSerialPymodbus({ port = path.join(temporaryFolder(), 'ttyPack') } = {}) {
  const own = `${port}-server`;
  const pair = startProcess(
    'socat',
    [port, own].map((link) => `pty,raw,echo=0,link=${link}`),
  );
  await until(() => [port, own].every((link) => fs.existsSync(link)), 'socat to make the ptys');
  const child = startProcess(PYTHON, [SCRIPT, 'rtu', own]);
  const descriptors = `/proc/${child.pid}/fd`;
  const targetOf = (name) =>
    fs.existsSync(path.join(descriptors, name)) ? fs.readlinkSync(path.join(descriptors, name)) : '';
  await until(
    () => child.exitCode !== null || fs.readdirSync(descriptors).map(targetOf).includes(fs.realpathSync(own)),
    'pymodbus to open its pty',
  );
  if (child.exitCode !== null) throw new Error(`pymodbus ended: ${child.log}`);
  const url = `modbus+rtu://${encodeURIComponent(port)}/9600/8/N/1`;
  return { port, url, stop: () => Promise.all([child.stop(), pair.stop('SIGTERM')]) };
}

module.exports = { needPymodbus, startPymodbus, startSerialPymodbus };
