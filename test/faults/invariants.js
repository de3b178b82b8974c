// What must hold whatever goes wrong. Each check yields a line for every breach in a Runner's record.
const { ALL_BINDINGS } = require('../devices/counter');

const CLOSING = 2000;
/** What a busy device may take to read a command that reached it in time. */
const READING = 1000;
/** What a subscription, or the reading of a changed TD, may take after a short outage. */
const RETURNING = 5000;
/** The longest that a subscription may take to return, and so the longest that errors may follow a fault. */
const LONGEST_RETURN = 30_000;

const statusOf = ({ timeline }) => timeline.findLast(({ status }) => status)?.status;
const overlaps = (fault, from, to, after = 0) => from <= fault.to + after && to >= fault.from - READING;

function* eachInputEndsOnce({ inputs }) {
  for (const [number, { id, ends, outputs }] of inputs) {
    if (ends.length !== 1) yield `${id}: input ${number} ended ${ends.length} times`;
    else if (outputs !== (ends[0].error ? 0 : 1)) yield `${id}: input ${number} gave ${outputs} outputs`;
  }
}

/** Each write and invocation, with the times at which its device acted on it. */
function* commandsOf({ inputs, nodes }, devices) {
  const arrivals = new Map();
  for (const { number, at } of devices.flatMap(({ commands }) => commands))
    arrivals.set(number, [...(arrivals.get(number) ?? []), at]);
  for (const [number, { id, at, ends }] of inputs) {
    const { verb, binding, device } = nodes.get(id);
    if (verb === 'read' || ends.length === 0) continue;
    const [end] = ends;
    const target = devices.find(({ name }) => name === device);
    // Until a changed TD has been read, a broker still takes commands for the old topics.
    const met = target.faults.filter((fault) =>
      overlaps(fault, at, end.at, fault.kind === 'revised' ? RETURNING : READING),
    );
    const times = arrivals.get(number) ?? [];
    const lateBy = times[0] - end.at;
    const isLate = lateBy > READING && lateBy - target.starved(end.at, times[0]) > READING;
    yield { id, number, binding, error: end.error, met, times, lateBy: isLate ? lateBy : undefined };
  }
}

/** No sender can take back what the kernel of a frozen device has accepted. */
const wasHeldByFrozenDevice = ({ met, times }) =>
  met.some(
    ({ kind, repairedFrom, to }) => kind === 'frozen' && times[0] >= repairedFrom && times[0] <= to + 2 * READING,
  );

function* noCommandIsLateOrTwice(runner, devices) {
  for (const command of commandsOf(runner, devices)) {
    const { id, number, binding, error, met, times, lateBy } = command;
    const says = (text) => `${id}: command ${number} ${text} (${error?.message ?? 'no error'})`;
    const mayVanish = met.some(({ kind }) => kind !== 'cut' || ALL_BINDINGS[binding].relayed);
    if (times.length > 1) yield says(`arrived ${times.length} times`);
    else if (times.length === 0 && !error && !mayVanish) yield says('never arrived');
    else if (times.length === 1 && /nothing was sent/.test(error?.message)) yield says('arrived');
    else if (lateBy && !wasHeldByFrozenDevice(command)) yield says(`arrived ${lateBy} ms after its end`);
  }
}

/**
 * Only the current value of a property may come again, after the status has changed. It is read beside the
 * subscription, so a push of that value that was long on its way may follow.
 */
function* nothingComesTwice({ nodes }, devices) {
  for (const { id, device, verb, timeline } of nodes.values()) {
    const { repeatsValues } = devices.find(({ name }) => name === device);
    const seen = new Set();
    let current;
    for (const [index, entry] of timeline.entries()) {
      const { value, at } = entry;
      const before = timeline[index - 1];
      if (value === undefined) continue;
      const isOvertaken = value === current?.value && (before !== current || at - current.at > READING);
      if (verb === 'observe' && before?.status) current = entry;
      else if (isOvertaken) current = undefined;
      else if (repeatsValues ? before?.value === value : seen.has(value)) yield `${id}: ${value} came twice`;
      seen.add(value);
    }
  }
}

/** While a subscription is active and its device works, the numbers of its events have no gap. */
function* noEventIsLost({ nodes }, devices) {
  for (const { id, device, binding, verb, timeline } of nodes.values()) {
    if (verb !== 'subscribe' || ALL_BINDINGS[binding].skips) continue;
    const { faults } = devices.find(({ name }) => name === device);
    const values = new Set(timeline.map(({ value }) => value));
    for (const [index, { at, value }] of timeline.entries()) {
      const before = timeline[index - 1];
      if (value === undefined || before?.value === undefined || values.has(value - 1)) continue;
      if (!faults.some((fault) => overlaps(fault, before.at, at, RETURNING)))
        yield `${id}: event ${value - 1} was lost`;
    }
  }
}

/** No input fails and no outage is reported without a fault of that very device, or a deploy. */
function* healthyThingsAreUndisturbed({ inputs, nodes }, devices) {
  const isExcused = (id, from, to) =>
    devices.find(({ name }) => name === nodes.get(id).device).faults.some((f) => overlaps(f, from, to, LONGEST_RETURN));
  for (const { id, at, ends } of inputs.values()) {
    const { error, at: to } = ends[0] ?? {};
    if (error && !/redeployed|closed by a deploy/.test(error.message) && !isExcused(id, at, to))
      yield `${id}: ${error.message}`;
  }
  for (const { id, timeline } of nodes.values())
    for (const { at, error } of timeline) if (error && !isExcused(id, at, at)) yield `${id}: ${error}`;
}

function* allIsGreenAtTheEnd({ nodes }) {
  for (const node of nodes.values()) if (statusOf(node) !== 'green') yield `${node.id} is ${statusOf(node)} at the end`;
}

function* closingIsQuick(runner) {
  for (const { type, closing, stopped } of runner.deploys)
    if (runner.took(stopped - closing, stopped) >= CLOSING) yield `a ${type} deploy closed in ${closing} ms`;
}

function* nothingIsUncaught({ red }) {
  if (red.process.exitCode !== null || red.process.signalCode !== null) yield 'Node-RED ended';
  yield* red.log.match(/^.*(Uncaught|Unhandled|TypeError|RangeError|Warning:|Close timed out).*$/gm) ?? [];
}

const INVARIANTS = [
  eachInputEndsOnce,
  noCommandIsLateOrTwice,
  nothingComesTwice,
  noEventIsLost,
  healthyThingsAreUndisturbed,
  allIsGreenAtTheEnd,
  closingIsQuick,
  nothingIsUncaught,
];

const breachesOf = (runner, devices) => INVARIANTS.flatMap((check) => [...check(runner, devices)]);

module.exports = { breachesOf, commandsOf, statusOf };
