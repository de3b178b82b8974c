// What a test sees of a running flow, in this process or in another.
const { until } = require('./wait');

/** Puts nodes on one tab, and gives each a Catch node whose output `errors()` reads. */
function onTab(nodes) {
  if (nodes.some((node) => node.type === 'tab')) return nodes;
  const isConfig = ({ type }) => ['wot-thing', 'wot-source', 'wot-host', 'tls-config', 'mqtt-broker'].includes(type);
  const placed = { z: 'tab', x: 200, y: 100, wires: [['sink'], ['sink']] };
  return [
    { id: 'tab', type: 'tab', label: 'Test' },
    ...nodes.map((node) => (isConfig(node) ? node : { ...placed, ...node })),
    { ...placed, id: 'catch', type: 'catch', wires: [['sink']] },
    { ...placed, id: 'sink', type: 'junction', wires: [[]] },
  ];
}

class Witness {
  events = [];
  #calls = 0;

  record(event) {
    this.events.push({ at: Date.now(), ...event });
  }

  of(kind, id) {
    return this.events.filter((event) => event.kind === kind && (id === undefined || event.id === id));
  }

  /** What a wired output of a node has sent so far. */
  sent(id, port = 0) {
    return this.of('sent', id)
      .filter((event) => event.port === port)
      .map((event) => event.msg);
  }

  /** The messages that Catch got, from one node or from all. */
  errors(id) {
    return this.sent('catch').filter((msg) => id === undefined || msg.error.source.id === id);
  }

  statuses(id) {
    return this.of('status', id).map((event) => event.status ?? {});
  }

  /** Injects a message, and resolves with what came of it: the output, or Catch's message with its `error`. */
  async ask(id, msg = {}, timeout = undefined) {
    const _msgid = `ask-${++this.#calls}`;
    this.inject(id, { ...msg, _msgid });
    const answer = () => [...this.sent(id), ...this.errors(id)].find((sent) => sent._msgid === _msgid);
    return until(answer, `an output or error from ${id}`, timeout);
  }

  payloads(id, port = 0) {
    return this.sent(id, port).map((msg) => msg.payload);
  }

  /** Waits until a node's latest status has this text, or one that matches. */
  untilStatus(id, text, timeout = undefined) {
    return until(
      () => new RegExp(text.source ?? `^${text}$`).test(this.statuses(id).at(-1)?.text),
      `${id} to show ${text}`,
      timeout,
    );
  }

  /** Waits until a node has sent so many messages, and resolves with their payloads. */
  async untilSent(id, count, port = 0) {
    await until(() => this.sent(id, port).length >= count, `${count} messages from ${id}`);
    return this.payloads(id, port);
  }
}

module.exports = { onTab, Witness };
