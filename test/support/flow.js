// The pack's nodes in this process, under node-red-node-test-helper, with the same methods as a real `NodeRed`.
const helper = require('node-red-node-test-helper');
const { 'node-red': manifest } = require('../../package.json');
const { node, td, thingNode } = require('./things');
const { onTab, Witness } = require('./witness');

helper.init(require.resolve('node-red'));
const { hooks, events } = require('@node-red/util');

const coreNodes = ['common/05-junction', 'common/25-catch', 'network/05-tls'].map((file) =>
  require(`@node-red/nodes/core/${file}.js`),
);
const packNodes = (flow) =>
  Object.entries(manifest.nodes)
    .filter(([type]) => flow.some((node) => node.type === type))
    .map(([, file]) => require(`../../${file}`));

class Flow extends Witness {
  #onStatus = ({ id, status }) => this.record({ kind: 'status', id, status });

  /** A node may carry `credentials`. */
  async deploy(nodes) {
    await this.stop();
    const flow = onTab(nodes).map(({ credentials: _, ...fields }) => fields);
    const credentials = Object.fromEntries(
      nodes.filter((node) => node.credentials).map((node) => [node.id, node.credentials]),
    );
    hooks.add('onSend.witness', (sends) => {
      for (const { source, msg } of sends) this.record({ kind: 'sent', id: source.id, port: source.port, msg });
    });
    hooks.add('onComplete.witness', ({ node, msg, error }) => this.record({ kind: 'done', id: node.id, msg, error }));
    events.on('node-status', this.#onStatus);
    this.loaded = true;
    // The helper loads Catch by itself, and runs no plugin.
    const webhooks = (RED) => require('../../dist/nodes/runtime/webhook-route').serveWebhooks(RED);
    await helper.load([...coreNodes, ...packNodes(flow), webhooks], flow, credentials);
  }

  inject(id, msg = {}) {
    helper.getNode(id).receive(msg);
  }

  /** All that nodes have logged since the last deploy, as text. */
  get log() {
    return helper
      .log()
      .args.map(([entry]) => String(entry.msg?.stack ?? entry.msg))
      .join('\n');
  }

  async stop() {
    if (!this.loaded) return;
    this.loaded = false;
    await helper.unload();
    hooks.remove('*.witness');
    events.off('node-status', this.#onStatus);
  }
}

/** Call inside `describe`. Gives a Flow that is emptied and stopped after each test. */
function useFlow() {
  const flow = new Flow();
  let started;
  before(() => (started = helper.startServer()));
  afterEach(async () => {
    await flow.stop();
    flow.events = [];
  });
  // In a suite that an earlier hook has skipped, only the `after` hooks run.
  after(() => started && helper.stopServer());
  return flow;
}

module.exports = { helper, node, td, thingNode, useFlow };
