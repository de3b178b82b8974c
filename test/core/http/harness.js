// Opens channels as the consumer does, and tidies up after each test.
const { http } = require('../../../dist/src/bindings/http/protocol');
const { configureLimits } = require('../../../dist/src/limits');
const { Keyring } = require('../../../dist/src/security/keyring');
const { Abort } = require('../../../dist/src/net/abort');
const { systemNetwork } = require('../../../dist/src/net/network');
const { compileTemplate } = require('../../../dist/src/support/uri-template');
const { normalise } = require('../../../dist/src/td/normalise');
const { HttpDevice, startRawDevice } = require('../../devices/http-device');
const { useServers } = require('../../support/servers');
const { until } = require('../../support/wait');

const collectionOf = (op) => (op.includes('action') ? 'actions' : op.includes('event') ? 'events' : 'properties');

/** A TD whose affordance `it` has the one form. `security` is a scheme, or schemes by name that all apply. */
function tdWith(form, { security = { scheme: 'nosec' }, affordance, td } = {}) {
  const [op] = [form.op].flat();
  const definitions = security.scheme ? { main: security } : security;
  const place = /all|multiple/.test(op)
    ? { forms: [form] }
    : { [collectionOf(op)]: { it: { ...affordance, forms: [form] }, ...td?.[collectionOf(op)] } };
  return { title: 'Test', securityDefinitions: definitions, security: Object.keys(definitions), ...td, ...place };
}

/** Records the calls of a listener. */
function recorder() {
  const heard = { opened: 0, notifications: [], texts: [], dropped: [], ended: [], declined: 0 };
  const listener = {
    opened: () => heard.opened++,
    next(notification) {
      if (!heard.opened) throw new Error('A notification came before `opened`');
      heard.notifications.push(notification);
      heard.texts.push(notification.body?.toString() ?? '');
    },
    dropped: (error) => heard.dropped.push(error),
    ended: (error) => heard.ended.push(error),
    declined: () => heard.declined++,
  };
  return { heard, listener };
}

/** Call inside a `describe`. */
function useHarness() {
  const keep = useServers();
  const onEnd = (stop) => void keep({ stop });
  afterEach(() => void configureLimits());

  function openIn(document, op, name, options = {}) {
    const { credentials = {}, tokens, lenient = false, timeout = 10000, heartbeat = 30000 } = options;
    const network = { ...systemNetwork, ...options.network };
    const thing = normalise(document);
    const affordance = name === undefined ? undefined : thing[collectionOf(op)].get(name);
    const form = (affordance ?? thing).forms.find(({ ops }) => ops.includes(op));
    const keyring = options.keyring ?? new Keyring({ credentials, network, tokens });
    const security = keyring.securityFor(form);
    const channel = http.open({ thing, affordance, form, op, security, network, timeout, heartbeat, lenient });
    onEnd(() => [channel.close(), keyring.close()]);
    const requestOf = ({ value, ...more } = {}) => {
      const sealed = security.sealBody ? security.sealBody(value) : value;
      const body = sealed === undefined ? undefined : Buffer.from(JSON.stringify(sealed));
      return { url: compileTemplate(form.href)({ ...more.variables, ...security.uriVariables }), body, ...more };
    };
    const request = (message, abort = new Abort()) => channel.request(requestOf(message), abort);
    function subscribe(message) {
      const { heard, listener } = recorder();
      const subscription = channel.subscribe(requestOf(message), listener);
      onEnd(() => subscription.close());
      return Object.assign(heard, { close: () => subscription.close(), open: () => until(() => heard.opened) });
    }
    return {
      thing,
      keyring,
      channel,
      request,
      subscribe,
      value: async (message) => JSON.parse((await request(message)).body),
    };
  }

  return {
    keep,
    openIn,
    /** For this test, `performance.now()` gives what `change` makes of the real time. */
    changeClock(change) {
      const { now } = performance;
      performance.now = () => change(now.call(performance));
      onEnd(() => (performance.now = now));
    },
    serve: (handle, options) => keep(HttpDevice.start(handle, options)),
    serveRaw: (answer) => keep(startRawDevice(answer)),
    /** `form` is an href to read, or a form whose first `op` is opened. */
    open(form, options) {
      const whole = typeof form === 'string' ? { href: form, op: 'readproperty' } : form;
      const [op] = [whole.op].flat();
      return openIn(tdWith(whole, options), options?.op ?? op, /all|multiple/.test(op) ? undefined : 'it', options);
    },
  };
}

/** The error that a promise rejects with. */
function failureOf(promise) {
  return promise.then(
    () => Promise.reject(new Error('It did not fail')),
    (error) => error,
  );
}

module.exports = { failureOf, tdWith, useHarness };
