// The Things sidebar, as a test drives it.
const fs = require('node:fs');
const { until } = require('../../support/wait');

class Panel {
  constructor(editor) {
    this.editor = editor;
    this.page = editor.page;
    this.root = editor.page.locator('.wot-sidebar');
    this.certificates = editor.page.getByRole('dialog', { name: 'Certificates' });
  }

  button(name, within = this.root) {
    return within.getByRole('button', { name: typeof name === 'string' ? new RegExp(`^\\W*${name}$`) : name });
  }

  row(title) {
    return this.root.locator('.wot-row', { has: this.page.getByText(title, { exact: true }) });
  }

  card(title) {
    return this.root.getByRole('group', { name: title, exact: true });
  }

  titles() {
    return this.root.locator('.wot-row-title').allTextContents();
  }

  shows(text, within = this.root) {
    return within.getByText(text).first().waitFor();
  }

  value(title, text) {
    const shown = this.card(title).locator('.wot-value');
    return until(async () => (await shown.textContent()) === text, `${title} to be ${text}`, 30000);
  }

  async showList() {
    await this.editor.action('wot:show-things-tab');
    await this.root.waitFor();
    if (await this.root.locator('.wot-back').count()) await this.root.locator('.wot-back').click();
    await this.search('');
  }

  search(text) {
    return this.root.getByPlaceholder('Search').fill(text);
  }

  async open(title) {
    await this.showList();
    await this.row(title).getByRole('button').click();
  }

  /** Opens the Add box, and gives it this text. */
  async add(text = undefined) {
    await this.showList();
    await this.button('Add').click();
    if (text === undefined) return;
    await this.root.locator('textarea').fill(text);
    await this.button('Add').click();
  }

  /** From the open Certificates dialog, which it closes. Gives the file's bytes. */
  async downloadCertificate() {
    const [download] = await Promise.all([
      this.page.waitForEvent('download'),
      this.button(/Download for/, this.certificates).click(),
    ]);
    await this.button('Close', this.certificates).click();
    return fs.readFileSync(await download.path());
  }

  /** Empties the flow, in the editor and in the runtime. */
  async clear(red) {
    await this.showList();
    await this.page.evaluate(() => {
      // The debug sidebar throws on a warning from a config node that was just deleted, such as a failing source.
      RED.comms.unsubscribe('debug', RED.nodes.getType('debug').handleDebugMessage);
      const ids = [];
      RED.nodes.eachNode(({ id }) => void ids.push(id));
      RED.nodes.eachConfig(({ id }) => void ids.push(id));
      RED.view.select(null);
      ids.forEach((id) => RED.nodes.remove(id));
      RED.nodes.dirty(true);
      RED.view.redraw(true);
    });
    await this.editor.deploy(red);
  }
}

module.exports = { Panel };
