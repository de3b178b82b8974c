// Avahi on a test host of support/hosts.js, with a D-Bus and a /run of its own, so that it meets no other Avahi.
const fs = require('node:fs');
const path = require('node:path');
const { needProgram, temporaryFolder } = require('../support/programs');
const { until } = require('../support/wait');

const BUS = `<busconfig>
  <listen>unix:path=/run/bus</listen>
  <policy context="default">
    <allow user="*"/><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
  </policy>
</busconfig>`;

/** Call from a `before` hook with its `this`. */
function needAvahi(context) {
  needProgram(context, 'avahi-daemon');
  needProgram(context, 'avahi-publish', 'avahi-utils');
  needProgram(context, 'dbus-daemon', 'dbus');
}

/** Resolves with `{ publish(…args), browse(type) }`, which start those tools. All ends with the host. */
async function startAvahi(host, { hostName = 'avahi-host' } = {}) {
  const folder = temporaryFolder();
  const [busFile, avahiFile] = ['bus.conf', 'avahi.conf'].map((name) => path.join(folder, name));
  fs.writeFileSync(busFile, BUS);
  fs.writeFileSync(avahiFile, `[server]\nhost-name=${hostName}\n[wide-area]\nenable-wide-area=no\n`);
  host.run('mount -t tmpfs none /run && mount -t tmpfs none /etc/avahi');
  const env = { ...process.env, DBUS_SYSTEM_BUS_ADDRESS: 'unix:path=/run/bus', PATH: `${process.env.PATH}:/usr/sbin` };
  const start = (command, ...args) => host.start(command, args, { env });

  const bus = start('dbus-daemon', `--config-file=${busFile}`, '--nofork', '--print-address');
  await until(() => bus.log.includes('unix:'), 'D-Bus');
  const daemon = start('avahi-daemon', '-f', avahiFile, '--no-drop-root', '--no-chroot', '--no-rlimits');
  await until(() => daemon.log.includes('Server startup complete'), 'Avahi');
  return {
    /** Stop it with SIGTERM for a goodbye. */
    publish: (...args) => start('avahi-publish', '--service', ...args),
    /** Its `log` has a line of fields between semicolons for each service that comes (+), resolves (=) or goes (-). */
    browse: (type) => start('avahi-browse', '--resolve', '--parsable', '--no-db-lookup', type),
  };
}

module.exports = { needAvahi, startAvahi };
