// Machines for tests: each is a network namespace of its own, cabled to others but never to the real network.
const { execFileSync, spawnSync } = require('node:child_process');
const { lacking, needProgram, requireSlowTier, startProcess } = require('./programs');
const { until } = require('./wait');

/** Call from a `before` hook with its `this`. */
function needHosts(context) {
  requireSlowTier('root');
  needProgram(context, 'ip', 'iproute2');
  needProgram(context, 'nsenter', 'util-linux');
  if (spawnSync('unshare', ['-nm', 'true']).status !== 0) lacking(context, 'run as root, for network namespaces');
}

/** Resolves with `{ pid, run(line), start(command, args, options), stop() }`. It has its own mounts too. */
async function startHost() {
  // `cat` ends when its input does, so the namespace cannot outlive the tests.
  const holder = startProcess('unshare', ['-nm', 'sh', '-c', 'ip link set lo up && echo up && exec cat'], {
    stdio: 'pipe',
  });
  await until(() => holder.log.includes('up\n'), 'a network namespace');
  const enter = ['-t', String(holder.pid), '-n', '-m', `--wd=${process.cwd()}`];
  const children = [];
  return {
    pid: holder.pid,
    /** The command under which another runs on this host. */
    prefix: ['nsenter', ...enter],
    run: (line) => execFileSync('nsenter', [...enter, 'sh', '-c', line], { encoding: 'utf8' }),
    start(command, args, options) {
      children.push(startProcess('nsenter', [...enter, command, ...args], options));
      return children.at(-1);
    },
    stop: () => Promise.all([...children, holder].map((child) => child.stop())),
  };
}

/** Joins two hosts by an interface called `name` on both. Each end is `[host, ...addresses]`, in CIDR notation. */
function cable(name, ...ends) {
  ends[0][0].run(`ip link add ${name} type veth peer name ${name} netns ${ends[1][0].pid}`);
  for (const [host, ...addresses] of ends) {
    const steps = addresses.map((cidr) => `ip addr add ${cidr} dev ${name} ${cidr.includes(':') ? 'nodad' : ''}`);
    host.run([`ip link set ${name} addrgenmode none`, ...steps, `ip link set ${name} up`].join(' && '));
  }
}

module.exports = { cable, needHosts, startHost };
