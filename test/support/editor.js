// Node-RED's editor in a real Chromium.
const { chromium } = require('playwright-core');
const { needProgram } = require('./programs');
const { until } = require('./wait');

const QUIET = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-gpu',
  '--no-proxy-server',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
];

/** Call from a `before` hook with its `this`, and `close` the browser afterwards. */
function launchBrowser(context) {
  return chromium.launch({ executablePath: needProgram(context, 'chromium'), args: QUIET });
}

class Editor {
  /** Console errors and uncaught exceptions, and what the editor logs when a node's own code throws. */
  errors = [];

  /** Options: `user` (`{ username, password }`), `dark` (Node-RED 5), `locale`, `viewport`. */
  static async open(browser, red, { user, dark, locale = 'en-US', viewport = { width: 1400, height: 900 } } = {}) {
    const editor = new Editor();
    const context = await browser.newContext({ viewport, locale, colorScheme: dark ? 'dark' : 'light' });
    const page = (editor.page = await context.newPage());
    page.setDefaultTimeout(30000);
    page.on('pageerror', (error) => editor.errors.push(error.stack));
    page.on('console', (message) => {
      const caught = /^(oneditprepare|oneditsave|Definition error|Validation error|Uncaught error|RED\.events)/;
      if (message.type() !== 'error' && !caught.test(message.text())) return;
      editor.errors.push(`${message.text()} ${message.location().url}`);
    });
    await page.goto(`${red.url}/`);
    if (user) {
      for (const name of ['username', 'password']) await page.fill(`#node-dialog-login-${name}`, user[name]);
      // The editor learns that it needs a login from a refused request.
      editor.errors.length = 0;
      await page.click('#node-dialog-login-submit');
    }
    await editor.loaded();
    if (dark) await page.evaluate(() => document.documentElement.classList.add('nr-theme-dark'));
    return editor;
  }

  async loaded() {
    await this.page.waitForSelector('.red-ui-palette-node[data-palette-type="inject"]', { timeout: 90000 });
    await this.page.waitForSelector('#red-ui-loading-progress', { state: 'hidden', timeout: 90000 });
  }

  close() {
    return this.page.context().close();
  }

  /** The palette category with this title. */
  category(title) {
    const header = this.page.locator('.red-ui-palette-header').getByText(title, { exact: true });
    return this.page.locator('.red-ui-palette-category').filter({ has: header });
  }

  /** A palette entry, such as `entry('Demo Lamp', 'write Brightness')`. */
  entry(title, label) {
    const text = this.page.getByText(label, { exact: true });
    return this.category(title).locator('.red-ui-palette-node').filter({ has: text });
  }

  /** Waits for an entry, whose category may be folded. */
  hasEntry(title, label) {
    return this.entry(title, label).waitFor({ state: 'attached' });
  }

  /** Opens the category of an entry, if it is folded. */
  async reveal(locator) {
    await locator.waitFor({ state: 'attached' });
    const folded = locator.locator('xpath=ancestor::*[contains(@class, "red-ui-palette-closed")]');
    if (await folded.count()) await folded.locator('.red-ui-palette-header').click();
    // It slides open, so the entry may still be moving, or be cut off.
    await locator.waitFor();
    await this.page.waitForFunction(() => $(':animated').length === 0);
  }

  entryLabels(title) {
    return this.category(title).locator('.red-ui-palette-label').allTextContents();
  }

  /** Drags with the mouse to a point of the canvas. `whileHeld` runs before the button is let go. */
  async drag(locator, { x, y }, whileHeld = async () => {}) {
    const { mouse } = this.page;
    await this.reveal(locator);
    await locator.hover();
    const chart = await this.page.locator('#red-ui-workspace-chart').boundingBox();
    await mouse.down();
    await mouse.move(chart.x + x - 5, chart.y + y, { steps: 5 });
    await mouse.move(chart.x + x, chart.y + y, { steps: 2 });
    await whileHeld();
    await mouse.up();
  }

  /** The flow as a deploy would send it, without credentials. */
  flow() {
    return this.page.evaluate(() =>
      JSON.parse(JSON.stringify(RED.nodes.createCompleteNodeSet({ credentials: false }))),
    );
  }

  async nodesOf(type) {
    return (await this.flow()).filter((node) => node.type === type);
  }

  async node(id) {
    return (await this.flow()).find((node) => node.id === id);
  }

  /** Adds nodes to the open tab, without deploying them. */
  import(nodes) {
    return this.page.evaluate((nodes) => {
      const isConfig = ({ type }) => RED.nodes.getType(type)?.category === 'config';
      const place = (node, index) => ({ z: RED.workspaces.active(), x: 250, y: 60 + 50 * index, wires: [], ...node });
      RED.nodes.import(nodes.map((node, index) => (isConfig(node) ? node : place(node, index))));
      RED.nodes.dirty(true);
      RED.view.redraw(true);
    }, nodes);
  }

  /** `valid`, `changed` and `label`, as the editor has them now. */
  state(id) {
    return this.page.evaluate((id) => {
      const node = RED.nodes.node(id);
      return { valid: node.valid !== false, changed: !!node.changed, label: RED.utils.getNodeLabel(node) };
    }, id);
  }

  action(name) {
    return this.page.evaluate((name) => void RED.actions.invoke(name), name);
  }

  /** Opens a node's dialog, or with `type` that of a new config node. */
  async edit(id, type = undefined) {
    await this.page.evaluate(
      ([id, type]) => {
        const node = RED.nodes.node(id);
        if (type || node._def.category === 'config') RED.editor.editConfig('', type ?? node.type, id);
        else RED.editor.edit(node);
      },
      [id, type],
    );
    await this.trayAtRest();
  }

  add(type) {
    return this.edit('_ADD_', type);
  }

  /** The editor moves the focus into a dialog when it has slid in. */
  async trayAtRest() {
    await this.page.waitForFunction(() => {
      const tray = $('.red-ui-tray').last()[0];
      return tray?.contains(document.activeElement) && tray.getAnimations().length === 0;
    });
  }

  async #leave(button) {
    const prefix = (await this.page.locator('#node-config-dialog-ok').count()) > 0 ? 'node-config' : 'node';
    await this.page.click(`#${prefix}-dialog-${button}`);
    await this.page.waitForSelector(`#${prefix}-dialog-${button}`, { state: 'detached' });
  }

  done() {
    return this.#leave('ok');
  }

  cancel() {
    return this.#leave('cancel');
  }

  async deploy(red) {
    const started = () => red.events.filter(({ kind }) => kind === 'started').length;
    const before = started();
    await this.page.click('#red-ui-header-button-deploy');
    await until(() => started() > before, 'the flows to start', 60000);
    await this.page.waitForFunction(() => !RED.nodes.dirty());
  }
}

async function tokenFor(red, { username, password }) {
  const response = await fetch(`${red.url}/auth/token`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ client_id: 'node-red-editor', grant_type: 'password', scope: '', username, password }),
  });
  return (await response.json()).access_token;
}

module.exports = { Editor, launchBrowser, tokenFor };
