// What must hold of the nodes that one fault affected. Each check yields a line for every breach.

/** The `heartbeat` for faults that close no connection. */
const SHORT_HEARTBEAT = 2000;
const DEFAULT_TIMEOUT = 10_000;
/** Their subscriptions hold no connection that could close. */
const CONNECTIONLESS = ['coap', 'coaps', 'webhook'];

const seconds = (ms) => (ms / 1000).toFixed(1);
const during = ({ timeline }, from, to = Infinity) => timeline.filter(({ at }) => at >= from && at < to);

/** The ms until a node stopped showing green, and from the device's return until it sent a value. */
function timesOf(node, fault) {
  const noticed = during(node, fault.from).find(({ status }) => status && status !== 'green');
  const returned = during(node, fault.to).find(({ value }) => value !== undefined);
  return { noticed: noticed?.at - fault.from, returned: returned?.at - fault.to };
}

function* returnsInTime(runner, node, fault, bound) {
  if (!node.watches) return;
  const { returned } = timesOf(node, fault);
  if (!(runner.took(fault.to, fault.to + returned) <= bound))
    yield returned ? `returned after ${seconds(returned)} s` : 'never returned';
  if (during(node, fault.to).filter(({ value }) => value !== undefined).length < 2) yield 'fell silent again';
}

/**
 * The ms for which a subscription may stay green: until its check or the next input, one timeout, and a second to act.
 * Without a short heartbeat or a connection, a request must time out before the check begins.
 */
function noticeBound({ flow }, { device, binding }) {
  const { heartbeat } = flow.find(({ id }) => id === `${device}.${binding}`);
  const timeouts = !heartbeat && CONNECTIONLESS.includes(binding) ? 2 : 1;
  return SHORT_HEARTBEAT + timeouts * DEFAULT_TIMEOUT + 1000;
}

function* statusIsTrue(runner, node, fault) {
  const noticedAt = fault.from + timesOf(node, fault).noticed;
  const statuses = during(node, fault.from, fault.repairedFrom).filter(({ status }) => status);
  const red = statuses.findIndex(({ status }) => status === 'red');
  if (node.watches && !(runner.took(fault.from, noticedAt) <= noticeBound(runner, node)))
    yield 'stayed green for too long';
  if (red < 0) yield 'never turned red';
  else if (statuses.slice(red).some(({ status }) => status === 'green')) yield 'turned green while the device was away';
}

/** A node that a deploy replaced is a new one, and reports for itself. */
function* reportsOnce(node, fault, isOutage) {
  const reports = [[]];
  for (const { status, error } of during(node, fault.from)) {
    if (status === 'closed') reports.push([]);
    if (error) reports.at(-1).push(error);
  }
  for (const errors of reports) if (errors.length > 1) yield `reported ${errors.length} times: ${errors.join(' | ')}`;
  if (isOutage && reports.at(-1).length === 0) yield 'did not report the outage';
}

/** `isOutage` is false for a fault that may pass unnoticed. `bound` is the ms that the return may take. */
function* recoveryBreaches(runner, nodes, fault, { bound, isOutage }) {
  for (const node of nodes) {
    const lines = [
      ...returnsInTime(runner, node, fault, bound),
      ...(isOutage ? statusIsTrue(runner, node, fault) : []),
      ...(node.watches ? reportsOnce(node, fault, isOutage) : []),
    ];
    yield* lines.map((line) => `${node.id}, ${fault.kind} for ${seconds(fault.to - fault.from)} s: ${line}`);
  }
}

function* requestsWorkAgain(runner, nodes, fault, bound) {
  const ids = new Set(nodes.map(({ id }) => id));
  for (const { id, at, ends } of runner.inputs.values()) {
    if (!ids.has(id)) continue;
    const error = ends[0]?.error;
    if (error && runner.took(fault.to, at) > bound)
      yield `${id} still failed ${seconds(at - fault.to)} s after the return: ${error.message}`;
  }
}

module.exports = { SHORT_HEARTBEAT, recoveryBreaches, requestsWorkAgain, seconds, timesOf };
