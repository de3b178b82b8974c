import type { Identified, ModelChoice, TdCopy } from '../../../admin/sidebar/view-model';
import type { ProblemView, ThingView } from '../../../admin/view-model';
import { api, problemOf } from '../../api';
import { thingNodes, viewOf } from '../../configured-things';
import { button, type Child, deviceLabel, el, fill, icon, note, notify } from '../../dom';
import { t } from '../../messages';
import { type SourceTarget, sourceNodeFor, unlockTargetOf } from '../device-sources';
import { needsLogin } from '../facts';
import {
  ask,
  buttonRow,
  keepFromEditor,
  type Navigation,
  type Page,
  problemNote,
  smallButton,
  subPage,
  text,
} from '../page';
import { trySource } from '../source-trials';
import { sourceStatus } from '../status';
import { brokerForm } from './broker-form';
import { addConfigNodes, type EnteredCredentials, type NewConfig } from './config-node';
import { deviceForm } from './device-form';
import { base64Of } from './dropped-files';
import { credentialInputs, form, labelled, withoutHints } from './form';
import { sourceForm } from './source-form';
import { thingForm } from './thing-form';

async function identifyFile(file: File): Promise<Identified> {
  const { problem, things } = await base64Of(file).then(
    (base64) => ask<Identified>('identify', { base64 }),
    (error: unknown): Identified => ({ problem: problemOf(error) }),
  );
  return problem
    ? { problem: { message: text('add.inFile', { file: file.name, message: problem.message }) } }
    : { things };
}

/** Advice for a common first attempt: the address of a device that serves no TD. */
function adviceFor({ code }: ProblemView, typed = ''): Child {
  const isBareHost = /^(https?:\/\/)?[\w.:[\]-]+\/?$/i.test(typed.trim());
  const hasAnswered = code === 'invalid-td' || code === 'invalid-output' || code === 'rejected';
  return isBareHost && hasAnswered && note('info', text('add.noTd'));
}

/** One box for an address, a TD, a Thing Model or files, and the list of ready-made models. */
export class AddPage implements Page {
  readonly element: HTMLElement;
  private readonly box = el('textarea', { rows: 4, spellcheck: 'false', dir: 'ltr', placeholder: text('add.example') });
  private readonly models = el('select', {}, el('option', { value: '' }, text('add.chooseModel')));
  private readonly result = el('div', { class: 'wot-add-result', 'aria-live': 'polite' });
  /** Counts the user's inputs, so that a late answer to an earlier one is dropped. */
  private inputNumber = 0;

  constructor(
    private readonly navigation: Navigation,
    given: string | File[] = '',
  ) {
    const picker = el('input', { type: 'file', multiple: true, hidden: true });
    picker.addEventListener('change', () => {
      void this.takeFiles([...(picker.files ?? [])]);
      picker.value = '';
    });
    const buttons = buttonRow(
      button({ class: 'red-ui-button primary' }, () => void this.takeText(), text('add.submit')),
      button({}, () => picker.click(), icon('upload'), ` ${text('add.file')}`),
      button({}, () => this.openSourceDialog(), icon('sitemap'), ` ${t('integrations.addSource')}`),
      picker,
    );
    const box = labelled(text('add.what'), this.box, text('add.hint'));
    const content = el(
      'div',
      { class: 'wot-add' },
      box,
      buttons,
      labelled(text('add.model'), this.models),
      this.result,
    );
    this.element = subPage(navigation, text('add.title'), content);
    this.box.addEventListener('keydown', (event) => this.onKey(event));
    void this.listModels();
    if (typeof given === 'string') this.box.value = given;
    void (typeof given === 'string' ? this.takeText() : this.takeFiles(given));
  }

  focus(): void {
    this.box.focus();
  }

  /** For a kind that an address does not reveal. The list shows what the new source finds. */
  private openSourceDialog(): void {
    this.navigation.showList();
    RED.editor.editConfig('', 'wot-source', '_ADD_');
  }

  /** Enter ends an address. In a TD it makes a new line. */
  private onKey(event: KeyboardEvent): void {
    const isOneWord = /^[^\s{[]\S*$/.test(this.box.value.trim());
    if (event.key !== 'Enter' || !(isOneWord || event.ctrlKey || event.metaKey)) return;
    keepFromEditor(event);
    void this.takeText();
  }

  private async listModels(): Promise<void> {
    const models = await api<ModelChoice[]>('models').catch(() => []);
    this.models.append(...models.map(({ title }) => el('option', {}, title)));
    this.models.addEventListener('change', () => {
      const model = models[this.models.selectedIndex - 1];
      void this.work(() => Promise.resolve({ things: model ? [{ td: model.td }] : [] }));
    });
  }

  private async takeText(): Promise<void> {
    const typed = this.box.value;
    this.models.value = '';
    if (typed.trim()) await this.work(() => ask<Identified>('identify', { text: typed }), typed);
  }

  private takeFiles(files: File[]): Promise<void> {
    this.models.value = '';
    return this.work(async () => {
      const results = await Promise.all(files.map(identifyFile));
      return results.find(({ problem }) => problem) ?? { things: results.flatMap(({ things = [] }) => things) };
    });
  }

  private async work(identify: () => Promise<Identified>, typed?: string): Promise<void> {
    const inputNumber = ++this.inputNumber;
    fill(this.result, note('busy', text('add.working')));
    const identified = await identify();
    if (!this.isCurrent(inputNumber)) return;
    const { problem, devices = [], broker, source, credentials = {} } = identified;
    const unlock = typed && needsLogin(problem) && this.unlockForm(typed, inputNumber);
    const addSources = (configs: NewConfig[]): void => this.addSources(configs);
    const offers = [
      ...devices.map((device) => this.offerDevice(device, credentials)),
      // On a bare host, a login was meant for its web server.
      ...(broker ? [brokerForm(broker, source ? credentials : {}, addSources)] : []),
    ];
    if (unlock || offers.length > 0) return this.present(...offers, unlock);
    if (!problem) return this.proceed(identified, {}, inputNumber);
    // A broker or a device that is away for now can still be added.
    const anyway = source && sourceForm(source, credentials, (config) => addSources([config]));
    this.present(
      problemNote(problem, () => void this.work(identify, typed)),
      adviceFor(problem, typed),
      anyway,
    );
  }

  private offerDevice(device: SourceTarget, credentials: EnteredCredentials): HTMLElement {
    const done = (): void => void (this.element.isConnected && this.navigation.showList());
    const node = sourceNodeFor(device);
    if (!node) return deviceForm(device, credentials, done);
    const refused = sourceStatus(node.id)?.problem?.code === 'unauthorized' && unlockTargetOf(node.id);
    if (refused) return deviceForm({ ...refused, title: device.title }, credentials, done);
    const edit = smallButton(text('edit'), () => RED.editor.editConfig('', node.type, node.id));
    const said = note('info', text('add.hasThing', { thing: deviceLabel(device.title ?? '') }));
    return el('div', { class: 'wot-device' }, said, buttonRow(edit));
  }

  private isCurrent(inputNumber: number): boolean {
    return inputNumber === this.inputNumber && this.element.isConnected;
  }

  private present(...content: Child[]): void {
    fill(this.result, ...content);
    // The list of models keeps the focus, so that the arrow keys can go on through it.
    if (document.activeElement !== this.models)
      this.result.querySelector<HTMLElement>('input, select, button')?.focus();
  }

  private unlockForm(typed: string, inputNumber: number): HTMLElement {
    const inputs = credentialInputs(withoutHints('username', 'password', 'token'));
    return form(
      [note('warning', text('add.locked')), ...inputs.rows],
      text('add.unlock'),
      async (): Promise<ProblemView | void> => {
        const credentials = inputs.values();
        const identified = await ask<Identified>('identify', { text: typed, credentials });
        if (this.isCurrent(inputNumber))
          return identified.problem ?? this.proceed(identified, credentials, inputNumber);
      },
    );
  }

  private async proceed(
    { source, things = [], credentials: inUrl }: Identified,
    typed: EnteredCredentials,
    inputNumber: number,
  ): Promise<void> {
    const credentials = { ...inUrl, ...typed };
    const [only] = things;
    if (source?.isGuess) return this.present(sourceForm(source, credentials, (config) => this.addSources([config])));
    if (source) return this.addSources([{ type: 'wot-source', fields: { ...source }, credentials }]);
    if (!only) return this.present();
    if (things.length > 1) return this.addThings(things);
    const remaining = await thingForm(
      only,
      credentials,
      (config, view) => this.isCurrent(inputNumber) && this.addThing(config, view),
    );
    if (remaining && this.isCurrent(inputNumber)) this.present(remaining);
  }

  private addSources(configs: NewConfig[]): void {
    const missing = configs.filter(
      ({ fields: { kind, url } }) => !sourceNodeFor({ kind: String(kind), url: String(url) }),
    );
    if (missing.length === 0) return this.present(note('info', text('add.hasSource')));
    for (const id of addConfigNodes(missing)) void trySource(RED.nodes.node(id));
    this.navigation.showList();
  }

  private addThings(things: TdCopy[]): void {
    addConfigNodes(things.map((copy) => ({ type: 'wot-thing', fields: { ...copy } })));
    notify('success', text('add.addedThings', { count: things.length }));
    this.navigation.showList();
  }

  private addThing(config: NewConfig, view: ThingView): void {
    const add = (): void => this.navigation.showThing({ node: addConfigNodes([config])[0] });
    const existing = thingNodes().find((node) => viewOf(node)?.id === view.id);
    if (!existing) return add();
    const open = smallButton(text('add.openTwin'), () => this.navigation.showThing({ node: existing.id }));
    const said = note('info', text('add.hasThing', { thing: deviceLabel(view.title) }));
    this.present(said, buttonRow(open, smallButton(text('add.again'), add)));
  }
}
