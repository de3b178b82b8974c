// Drives a binding's channels as the consumer does, without the consumer.
const { protocolOf } = require('../../dist/src/bindings/protocols');
const { WotError } = require('../../dist/src/errors');
const { Abort } = require('../../dist/src/net/abort');
const { systemNetwork } = require('../../dist/src/net/network');
const { leaseScheduler } = require('../../dist/src/net/scheduler');
const { plainForm } = require('../../dist/src/td/plain-form');
const { until } = require('./wait');

/** Records what a subscription's listener is told. */
class Recorder {
  /** `opened`, `interrupted` and `ended`, in order. */
  states = [];
  notifications = [];
  drops = [];

  opened = () => this.states.push('opened');
  next = (notification) => this.notifications.push(notification);
  dropped = (error) => this.drops.push(error);
  interrupted = () => this.states.push('interrupted');
  ended = (error) => {
    this.states.push('ended');
    this.error = error;
  };

  /** Each notification's value, or its body as text. */
  get values() {
    return this.notifications.map(({ body, value }) => (body ? String(body) : value));
  }

  async standing() {
    await until(() => this.states.length > 0, 'the subscription to open');
    if (this.error) throw this.error;
    return this;
  }

  failure() {
    return until(() => this.error, 'the subscription to end');
  }

  async received(count) {
    await until(() => this.notifications.length >= count, `${count} notifications`);
    return this.values;
  }
}

/** A protocol with units leaves it to the scheduler to send one request at a time. */
function sendInTurn(href, unit, send, abort) {
  const scheduler = leaseScheduler(href);
  return scheduler.value.send(send, abort, { unit }).finally(scheduler.release);
}

/** Opens channels, and closes them all after a test. */
class Channels {
  #closers = [];

  /** `form` holds members of the form, and the rest those of the route. */
  open(href, op, { form: members, ...route } = {}) {
    const form = plainForm(href, op, members);
    const defaults = {
      security: { identity: '' },
      network: systemNetwork,
      timeout: 10000,
      heartbeat: 30000,
      lenient: false,
    };
    const channel = protocolOf(form).open({ ...defaults, form, op, ...route });
    this.#closers.push(() => channel.close());
    return {
      close: () => channel.close(),
      request: (request = {}, timeout = 10000) => {
        const abort = Object.assign(new Abort(), { deadline: performance.now() + timeout });
        const timer = setTimeout(() => abort.abort(new WotError('timeout', abort.waitingFor ?? 'no answer')), timeout);
        const send = () => channel.request({ url: href, ...request }, abort);
        const unit = protocolOf(form).unitOf?.(form, href);
        return (unit === undefined ? send() : sendInTurn(href, unit, send, abort)).finally(() => clearTimeout(timer));
      },
      subscribe: (request = {}) => {
        const recorder = new Recorder();
        const subscription = channel.subscribe({ url: href, ...request }, recorder);
        recorder.close = () => subscription.close();
        this.#closers.push(recorder.close);
        return recorder;
      },
    };
  }

  close() {
    for (const close of this.#closers.splice(0).reverse()) close();
  }
}

module.exports = { Channels };
