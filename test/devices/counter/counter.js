// The one test Thing that every binding serves.
const { EventEmitter } = require('node:events');

const KEPT_TICKS = 20;

/** Emits `change` (name, value), `tick` (entry) and `command` (the number that was written or counted). */
class Counter extends EventEmitter {
  properties = { level: 1, limit: 2 };
  total = 0;
  /** The latest events, as `{ data, timestamp }`. */
  log = [];
  /** By id, the state of each invocation of `run`. */
  runs = new Map();
  #lastRun = 0;

  constructor() {
    super();
    this.setMaxListeners(0);
  }

  set(name, value) {
    this.properties[name] = value;
    this.emit('change', name, value);
  }

  write(name, value) {
    this.emit('command', value);
    this.set(name, value);
  }

  count(number) {
    this.emit('command', number);
    return ++this.total;
  }

  tick(data) {
    this.log = [...this.log.slice(1 - KEPT_TICKS), { data, timestamp: new Date().toISOString() }];
    this.emit('tick', this.log.at(-1));
  }

  /** It runs until it is cancelled, or until `finish`. Returns its id. */
  run() {
    this.runs.set(String(++this.#lastRun), 'running');
    return String(this.#lastRun);
  }

  finish() {
    for (const id of this.runs.keys()) this.runs.set(id, 'completed');
    this.emit('finish');
  }

  /** Calls `send` with each new value of a property, or each event. Returns what stops that. */
  follow(name, send) {
    const [event, listener] =
      name === 'tick' ? ['tick', ({ data }) => send(data)] : ['change', (key, value) => key === name && send(value)];
    this.on(event, listener);
    return () => this.off(event, listener);
  }

  /** Its resources, for HTTP and CoAP alike. Gives `{ status, body, location }`, in HTTP's terms. */
  answer(method, path, input) {
    const [name, id] = path.split('/');
    const isProperty = Object.hasOwn(this.properties, name);
    if (isProperty && method === 'GET') return { status: 200, body: this.properties[name] };
    if (isProperty && method === 'PUT') return this.write(name, input) ?? { status: 204 };
    if (name === 'count' && method === 'POST') return { status: 200, body: this.count(input) };
    if (name === 'log' && method === 'GET') return { status: 200, body: this.log };
    if (name !== 'run') return { status: 404 };
    if (method === 'POST' && !id) return { status: 201, body: { status: 'running' }, location: `run/${this.run()}` };
    if (!this.runs.has(id)) return { status: 404 };
    if (method === 'GET') return { status: 200, body: { status: this.runs.get(id) } };
    return { status: method === 'DELETE' && this.runs.delete(id) ? 204 : 405 };
  }
}

/** The affordances of its TD. Each member of `forms` gives the forms for a name; `run` may be left out. */
function affordances(forms) {
  const integer = { type: 'integer', minimum: 0 };
  const property = (name) => ({ ...integer, observable: true, forms: forms.property(name) });
  return {
    properties: { level: property('level'), limit: property('limit') },
    actions: {
      count: { input: integer, ...(forms.answers && { output: integer }), forms: forms.count },
      ...(forms.run && { run: { synchronous: false, forms: forms.run } }),
    },
    events: { tick: { data: integer, forms: forms.tick } },
  };
}

/** The forms for `Counter.answer`. `push` gives the form by which a name is observed or subscribed to. */
function resourceAffordances(base, push) {
  return affordances({
    answers: true,
    property: (name) => [
      { href: `${base}/${name}`, op: ['readproperty', 'writeproperty'] },
      { ...push(name), op: 'observeproperty' },
    ],
    count: [{ href: `${base}/count` }],
    run: [{ href: `${base}/run` }],
    tick: [
      { ...push('tick'), op: 'subscribeevent' },
      { href: `${base}/log`, op: 'readpastevents' },
    ],
  });
}

module.exports = { affordances, Counter, resourceAffordances };
