// A real Node-RED in a process of its own, with the pack installed.
const fs = require('node:fs');
const path = require('node:path');
const { freePort } = require('./ports');
const { requireSlowTier, startProcess, temporaryFolder } = require('./programs');
const { sleep, until } = require('./wait');
const { onTab, Witness } = require('./witness');

const root = path.join(__dirname, '../..');
const node22 = path.join(root, 'test/node-22/node_modules/node/bin/node');
const versions = {
  4: { node: process.execPath, script: path.join(root, 'test/node_modules/node-red/red.js') },
  5: { node: node22, script: path.join(root, 'test/node-22/node_modules/node-red/red.js') },
};

function link(userDir, name, folder) {
  const target = path.join(userDir, 'node_modules', name);
  fs.mkdirSync(path.dirname(target), { recursive: true });
  if (!fs.existsSync(target)) fs.symlinkSync(folder, target);
}

class NodeRed extends Witness {
  #calls = 0;

  /**
   * Options: `version` (4 or 5), `settings` (merged into settings.js; mDNS is off unless `wot` says otherwise),
   * `settingsCode` (the text of an object with more settings, for functions and regular expressions),
   * `flow`, `userDir` and `port` (to restart), `modules` (name to folder), `pack: false` (already installed, or not
   * wanted), `nodeArguments`, `prefix` (a command to run it under, such as `ip netns exec`), `env`.
   */
  static async start(options = {}) {
    const red = new NodeRed();
    await red.#start(options);
    return red;
  }

  async #start({ version = 4, settings = {}, flow, userDir = temporaryFolder(), port, pack = true, ...more }) {
    const { modules = {}, nodeArguments = [], prefix = [], env, settingsCode = '{}' } = more;
    if (version === 5) requireSlowTier('Node 22');
    this.userDir = userDir;
    this.port = port ?? (await freePort());
    this.origin = `http://127.0.0.1:${this.port}`;
    this.url = this.origin + (settings.httpAdminRoot || '').replace(/\/$/, '');
    if (pack) link(userDir, '@thingwire/node-red-wot', root);
    link(userDir, 'thingwire-probe', path.join(__dirname, 'probe'));
    for (const [name, folder] of Object.entries(modules)) link(userDir, name, folder);
    const allSettings = {
      uiHost: '127.0.0.1',
      uiPort: this.port,
      flowFile: 'flows.json',
      credentialSecret: 'test',
      telemetry: { enabled: false, updateNotification: false },
      editorTheme: { tours: false, palette: { catalogues: [] } },
      ...settings,
      wot: { mdns: false, ...settings.wot },
    };
    const settingsText = `module.exports = Object.assign(${JSON.stringify(allSettings, null, 2)}, ${settingsCode});`;
    fs.writeFileSync(path.join(userDir, 'settings.js'), settingsText);
    // On a busy machine, Node-RED 5 shows its first tip before the box for it exists, and logs an error.
    const preferences = path.join(userDir, '.config.users.json');
    if (!fs.existsSync(preferences))
      fs.writeFileSync(preferences, JSON.stringify({ _: { editor: { view: { 'view-show-tips': false } } } }));
    const { node, script } = versions[version];
    const [command, ...args] = [...prefix, node, ...nodeArguments, script, '--userDir', userDir];
    this.process = startProcess(command, args, {
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
      serialization: version === 4 ? 'advanced' : 'json',
      env: { ...process.env, ...env },
    });
    this.process.on('message', (event) => this.record(event));
    const ready = () => {
      if (this.process.exitCode !== null) throw new Error(`Node-RED ended:\n${this.log}`);
      return this.log.includes('Server now running') && /Started flows|Waiting for missing types/.test(this.log);
    };
    await until(ready, 'Node-RED to start', 90000);
    if (flow) await this.deploy(flow);
  }

  get log() {
    return this.process.log;
  }

  /** A node may carry `credentials`. `type` is `full`, `flows` or `nodes`. */
  async deploy(nodes, type = 'full', headers = {}) {
    const before = this.of('started').length;
    const response = await fetch(`${this.url}/flows`, {
      method: 'POST',
      headers: { 'content-type': 'application/json', 'node-red-deployment-type': type, ...headers },
      body: JSON.stringify(onTab(nodes)),
    }).catch(async (cause) => {
      // If it has crashed, the reason is still on its way.
      await sleep(200);
      throw new Error(`Node-RED did not answer the deploy:\n${this.log.slice(-4000)}`, { cause });
    });
    if (!response.ok) throw new Error(`The deploy failed: ${await response.text()}`);
    await until(() => this.of('started').length > before, 'the flows to start', 60000);
  }

  inject(id, msg = {}) {
    this.process.send({ id, msg });
  }

  /** Runs `(RED, require) => …` inside Node-RED. */
  async evaluate(code, timeout = undefined) {
    const call = ++this.#calls;
    this.process.send({ call, code: String(code) });
    const result = () => {
      if (this.process.exitCode !== null) throw new Error(`Node-RED ended:\n${this.log.slice(-4000)}`);
      return this.of('result').find((event) => event.call === call);
    };
    const { value, error } = await until(result, 'a result', timeout);
    if (error) throw new Error(error);
    return value;
  }

  stop() {
    return this.process.stop('SIGTERM');
  }
}

module.exports = { NodeRed, node22, onTab, root };
