// Each fault affects a device that speaks every protocol, while four Node-REDs use it: one that is left alone, and one
// for each kind of redeploy in the middle. OPC UA servers on another host meet the same fault at the same time.
// FAULT_FIGURES=1 prints the times for docs/faults.md.
const assert = require('node:assert/strict');
const { intervals } = require('../../dist/src/discovery/intervals');
const { ALL_BINDINGS, BINDINGS, needCounterPrograms } = require('../devices/counter');
const { lampDescription } = require('../devices/directory');
const { Mosquitto } = require('../devices/mosquitto');
const { needHosts, startHost } = require('../support/hosts');
const { needProgram } = require('../support/programs');
const { sleep, until } = require('../support/wait');
const { Device, injectFault } = require('./device');
const { Home, homeNodes } = require('./home');
const { nodesFor, Runner } = require('./hub');
const { breachesOf, commandsOf, statusOf } = require('./invariants');
const { startPlant, trustServers, WITH_COMPANION } = require('./plant');
const { SHORT_HEARTBEAT, recoveryBreaches, requestsWorkAgain, seconds, timesOf } = require('./recovery');

/** Each Node-RED's redeploy, and the timeout of its Things. */
const TIMEOUTS = { none: 10_000, full: 5000, flows: 10_000, nodes: 5000 };
const AFTER_SHORT_OUTAGE = 5000;
const AFTER_LONG_OUTAGE = 30_000;
const INPUT_PERIOD = 2000;
const DEPLOY_AFTER = 1500;
/** Other tests leave the heartbeat at 30 s, so that no check can stand in for a closed connection or failed request. */
const withShortHeartbeat = () => ({ heartbeat: SHORT_HEARTBEAT });
/** Long enough for a device to restart between two checks. */
const SILENT_RESTART = { heartbeat: 6000, timeout: 3000 };
/** The ms to subscribe again, and for the device's next event. */
const NEXT_VALUE = 1500;
/** A responder probes for its name before it announces it (RFC 6762, 8.1). */
const MDNS_PROBING = 1000;
const withTokens = Object.keys(BINDINGS).filter((binding) => BINDINGS[binding].tokens);

const sleepUntil = (time) => sleep(Math.max(time - Date.now(), 0));
const valuesSince = ({ timeline }, since) =>
  timeline.filter(({ at, value }) => at >= since && value !== undefined).length;
const isInvokeOrObserve = ({ type }) => type === 'wot-invoke' || type === 'wot-observe';

describe('faults', function () {
  this.timeout(240_000);
  let hub, bystander, runners;
  /** Those that the fault affects. */
  const devices = [];
  let subnet = 1;
  let stopDriving = [];

  before(async function () {
    needHosts(this);
    needProgram(this, 'nft', 'nftables');
    needCounterPrograms(this, Object.keys(ALL_BINDINGS));
    hub = await startHost();
    bystander = await Device.start(hub, 'bystander', subnet, { period: 1000 });
    const start = (name, index) =>
      Runner.start(hub, name, { ...WITH_COMPANION, port: 1880 + index, settings: { wot: { mdns: {} } } });
    runners = await Promise.all(Object.keys(TIMEOUTS).map(start));
  });
  afterEach(async () => {
    for (const stop of stopDriving.splice(0)) stop();
    await Promise.all(runners.map((runner) => runner.clear()));
    await Promise.all(devices.splice(0).map((device) => device.stop()));
  });
  after(async () => {
    await Promise.all([bystander?.stop(), ...(runners ?? []).map(({ red }) => red.stop())]);
    await hub?.stop();
  });

  const startDevice = async (options) => devices.push(await Device.start(hub, `device${++subnet}`, subnet, options));

  async function startWithPlant(options) {
    const starting = startDevice(options);
    const plant = await startPlant(hub, `plant${++subnet}`, subnet, options);
    await starting.finally(() => devices.push(plant));
    await Promise.all(runners.map(({ red }) => trustServers(red, plant.things)));
  }

  const nodesOf = (runner, some = devices) =>
    [...runner.nodes.values()].filter((node) => some.some(({ name }) => name === node.device));
  const injectFaults = (kind) => Promise.all(devices.map((device) => injectFault(device, kind)));
  const repairAll = (faults) => Promise.all(faults.map((fault) => fault.repair()));
  const faultOf = (node) => devices.find(({ name }) => name === node.device).faults.at(-1);
  /** Does not fail at its timeout, since the checks that follow say more. */
  const untilAll = (holds, timeout) =>
    until(() => runners.every((runner) => nodesOf(runner).every(holds)), '', timeout).catch(() => {});
  const isFlowing = (node) => statusOf(node) === 'green' && (!node.watches || valuesSince(node, 0) > 0);

  async function untilFlowing(some = [...devices, bystander]) {
    const idle = () => runners.flatMap((runner) => nodesOf(runner, some)).filter((node) => !isFlowing(node));
    await until(() => idle().length === 0, '', 40_000).catch(() =>
      assert.fail(`not flowing: ${idle().map(({ id }) => id)}`),
    );
    for (const runner of runners) runner.forgetStartErrors();
  }

  async function deploy(fields, more = []) {
    for (const runner of runners)
      runner.payloadFor = (node, number) =>
        devices.find(({ name }) => name === node.device)?.payloadFor?.(node, number);
    const flowFor = (timeout) => [
      ...devices.flatMap((device) =>
        (device instanceof Home ? homeNodes : nodesFor)(device, {
          fields: (binding, td) => ({ timeout, ...fields?.(binding, td, device) }),
        }),
      ),
      ...nodesFor(bystander, { verbs: ['read', 'subscribe'] }),
      ...more,
    ];
    await Promise.all(runners.map((runner) => runner.deploy(flowFor(TIMEOUTS[runner.name]))));
    startInputs();
  }

  function startInputs() {
    stopDriving = runners.map((runner) => runner.drive(INPUT_PERIOD));
  }

  async function stopInputs() {
    for (const stop of stopDriving.splice(0)) stop();
    await until(() => runners.every(({ unended }) => unended.length === 0), '', 12_000).catch(() => {});
  }

  async function redeploy() {
    await sleep(DEPLOY_AFTER);
    await Promise.all(runners.slice(1).map((runner) => runner.redeploy(runner.name, isInvokeOrObserve)));
  }

  /** Ends each device's fault, lets the flows run on, and checks everything. `bound` may be a function of the fault. */
  async function repairAndCheck(faults, expectations = {}) {
    const { bound = AFTER_SHORT_OUTAGE, isOutage = true, lasts = 0, watchFor = 0, repair = repairAll } = expectations;
    const boundOf = typeof bound === 'function' ? bound : () => bound;
    const latest = (time) => Math.max(...faults.map(time));
    if (isOutage) await untilAll((node) => statusOf(node) === 'red', 30_000);
    await sleepUntil(latest(({ from }) => from + lasts));
    await repair(faults);
    await untilAll(
      (node) => (node.watches ? valuesSince(node, faultOf(node).to) > 1 : statusOf(node) === 'green'),
      latest(boundOf) + 15_000,
    );
    await sleepUntil(
      latest(({ from, to }) =>
        Math.max(to + AFTER_SHORT_OUTAGE + INPUT_PERIOD, Date.now() + INPUT_PERIOD, from + watchFor),
      ),
    );
    if (process.env.FAULT_FIGURES) devices.forEach((device, index) => printFigures(device, faults[index]));
    await check((runner) =>
      faults.flatMap((fault, index) => [
        ...recoveryBreaches(runner, nodesOf(runner, [devices[index]]), fault, { bound: boundOf(fault), isOutage }),
        ...requestsWorkAgain(runner, nodesOf(runner, [devices[index], bystander]), fault, boundOf(fault)),
        ...bystanderIsNotSlowed(runner, fault),
      ]),
    );
  }

  /** Stops the inputs, and fails with what breaks an invariant or what `more` yields for a Node-RED. */
  async function check(more) {
    await stopInputs();
    await Promise.all([...devices, bystander].map((each) => each.control('flush')));
    const breaches = runners.flatMap((runner) =>
      [...breachesOf(runner, [...devices, bystander]), ...more(runner)].map(
        (line) => `redeploy ${runner.name}: ${line}`,
      ),
    );
    if (breaches.length > 0) assert.fail(`${breaches.length} breaches:\n${breaches.slice(0, 40).join('\n')}`);
    for (const { name, commands } of devices) assert.ok(commands.length > 0, `commands were sent to ${name}`);
  }

  /** A read that waited behind the dead device would take as long as one to it: seconds. */
  function* bystanderIsNotSlowed(runner, { from, to }) {
    for (const binding of Object.keys(BINDINGS)) {
      const times = [...runner.inputs.values()]
        .filter(({ id, at }) => id === `bystander.${binding}.read` && at > from && at < to)
        .map(({ at, ends }) => runner.took(at, ends[0]?.at))
        .sort((a, b) => a - b);
      const median = times.length >= 3 && times[times.length >> 1];
      if (median > 1000) yield `reads of a healthy ${binding} Thing took ${median} ms`;
    }
  }

  function printFigures(device, fault) {
    const worst = (some, binding, time) => {
      const nodes = some
        .flatMap((runner) => nodesOf(runner))
        .filter((node) => node.watches && node.binding === binding);
      return seconds(Math.max(...nodes.map((node) => timesOf(node, fault)[time])));
    };
    const late = [...commandsOf(runners[0], [...devices, bystander])].filter(({ lateBy }) => lateBy);
    const figures = device.things.map(({ binding }) => ({
      binding,
      noticed: worst(runners.slice(0, 1), binding, 'noticed'),
      returned: worst(runners, binding, 'returned'),
      late: late.filter((command) => command.binding === binding).length,
    }));
    console.table(figures);
    const closing = Math.max(...runners.flatMap(({ deploys }) => deploys.map((each) => each.closing)));
    console.log(`away for ${seconds(fault.to - fault.from)} s; closing took at most ${Math.round(closing)} ms`);
  }

  /** The usual course: the flows run, the fault begins, three are redeployed, and the fault ends. */
  async function survive(kind, { start = startWithPlant, options, fields, ...expectations } = {}) {
    await start(options);
    await deploy(fields);
    await untilFlowing();
    const faults = await injectFaults(kind);
    await redeploy();
    await repairAndCheck(faults, expectations);
  }

  /**
   * Restarts the device while no request flows, and no FIN or RST is seen. The redeploys come after that, so a new
   * subscription delivers beside an old one that the device has forgotten. `boundOf` gives the ms for the return.
   */
  async function surviveLossOfPower(kind, { options, fields, boundOf }) {
    await startWithPlant(options);
    await deploy(() => fields);
    await untilFlowing();
    await stopInputs();
    const faults = await injectFaults(kind);
    await repairAll(faults);
    await redeploy();
    const longest = Math.max(...faults.map(boundOf));
    await untilAll((node) => !node.watches || valuesSince(node, faultOf(node).to) > 0, longest + 5000);
    startInputs();
    await repairAndCheck(faults, { bound: boundOf, isOutage: false, repair: () => {} });
  }

  it('survives a device that is killed and restarted', () => survive('killed'));

  it('survives a device that restarts at once, with a redeploy as it does', async () => {
    await startWithPlant();
    await deploy(withShortHeartbeat);
    await untilFlowing();
    const faults = await injectFaults('killed');
    const ending = Promise.all([repairAll(faults), redeploy()]);
    await repairAndCheck(faults, { isOutage: false, repair: () => ending });
  });

  it('notices a silent restart within one heartbeat and one timeout', () =>
    surviveLossOfPower('silent', {
      fields: SILENT_RESTART,
      boundOf: ({ from, to }) =>
        Math.max(from + SILENT_RESTART.heartbeat + SILENT_RESTART.timeout + NEXT_VALUE - to, AFTER_SHORT_OUTAGE),
    }));

  // An announcement has a webhook checked, and only a check by GET loses no event.
  it('notices a silent restart at once when the device announces itself again', () =>
    surviveLossOfPower('announced', {
      options: { announce: true, showsHooks: true },
      boundOf: () => MDNS_PROBING + AFTER_SHORT_OUTAGE,
    }));

  it('survives a device that is off at deploy', async () => {
    await startWithPlant();
    const faults = await injectFaults('killed');
    // Two of the Node-REDs have only the address of each TD.
    let count = 0;
    const { length } = devices.flatMap(({ things }) => things);
    await deploy((binding, _td, { url }) => count++ < 2 * length && { td: '', url: `${url}/${binding}` });
    await untilAll((node) => statusOf(node) === 'red', 60_000);
    await redeploy();
    await repairAndCheck(faults);
  });

  it('survives a device that is frozen', () => survive('frozen', { fields: withShortHeartbeat }));

  // TCP repeats itself after about 13 and 26 s, which is when a command that was not withdrawn would arrive.
  it('survives a device that is cut off without a reset', () =>
    survive('cut', { fields: withShortHeartbeat, watchFor: 29_000 }));

  it('survives a device that is cut off for over a minute', () =>
    survive('cut', { fields: withShortHeartbeat, lasts: 75_000, bound: AFTER_LONG_OUTAGE }));

  it('follows a device that announces a new address', () => survive('moved', { fields: () => ({ trustMoves: true }) }));

  it('follows a device that comes back with a changed TD', () =>
    survive('revised', { fields: (binding, _td, { url }) => ({ url: `${url}/${binding}` }) }));

  it('survives a broker that is restarted', () =>
    survive('broker', { start: startDevice, options: { bindings: ['mqtt'] } }));

  it('survives a device that drops off its broker', () =>
    survive('behindBroker', { start: startDevice, options: { bindings: ['mqtt'] } }));

  it('runs on while its directory is down, and hears from it once it is restarted', async () => {
    await startDevice();
    const [device] = devices;
    const listed = device.things.map(({ td }) => td);
    let directory = await device.startDirectory(listed);
    await deploy(
      (_binding, { id }) => ({ td: '', thingId: id, source: 'source' }),
      [
        { id: 'source', type: 'wot-source', kind: 'directory', url: directory.url },
        { id: 'bystander.directory.discover', type: 'wot-discover', title: 'newcomer' },
      ],
    );
    await untilFlowing(devices);
    await directory.stop();
    await redeploy();
    await sleep(AFTER_SHORT_OUTAGE);
    directory = await device.startDirectory([...listed, lampDescription('urn:example:newcomer')]);
    await sleepUntil(directory.since + AFTER_SHORT_OUTAGE + INPUT_PERIOD);
    await check(function* (runner) {
      const found = runner.nodes.get('bystander.directory.discover').timeline.filter(({ value }) => value);
      const delay = found[0]?.at - directory.since;
      if (process.env.FAULT_FIGURES) console.log(`found after ${seconds(delay)} s`);
      if (found.length !== 1) yield `the new Thing was found ${found.length} times`;
      else if (runner.took(directory.since, found[0].at) > AFTER_SHORT_OUTAGE)
        yield `the new Thing was found after ${seconds(delay)} s`;
    });
  });

  it('survives a token that expires', () =>
    survive('token', { start: startDevice, options: { bindings: withTokens, oauth2: true }, isOutage: false }));

  describe('in a home with a light of each make', () => {
    let broker;
    before(async () => (broker = await Mosquitto.start({ host: '0.0.0.0', prefix: hub.prefix })));
    after(() => broker?.stop());
    async function start() {
      devices.push(await Home.start(hub, `home${++subnet}`, subnet, broker.port));
      // Each home has the same ids, and the Things of the last one stay listed for a while at its addresses.
      await sleep(intervals.redeploy);
    }

    it('survives devices that are killed and restarted', () => survive('killed', { start }));

    it('survives devices that are frozen', () => survive('frozen', { start, fields: withShortHeartbeat }));

    // The others prove who they are, or have no credentials.
    it('follows devices that announce a new address', () =>
      survive('moved', { start, fields: (make) => ({ trustMoves: make === 'shelly' || make === 'homeassistant' }) }));
  });
});
