import { mentionsMqtt } from '../../../src/support/broker-address';
import { splitLogin } from '../../admin/secrets';
import type { DescribeRequest, DescriptionView, KnownThingView } from '../../admin/view-model';
import { guardAddress } from '../../editor/address-row';
import { api, mayWrite, problemOf } from '../../editor/api';
import { chosenIn, showWhere } from '../../editor/broker-rows';
import { descriptionOf } from '../../editor/configured-things';
import { configInput, typedCredentials } from '../../editor/credentials';
import type { Dialog } from '../../editor/define-node';
import { byId, fill, note } from '../../editor/dom';
import { asJsonText, parseJson } from '../../editor/fields';
import { integrationsChanged, offerRegistered } from '../../editor/integrations';
import { credentialFields } from '../../runtime/credential-fields';
import { CredentialRows } from './credential-rows';
import { DiscoveredList } from './discovered-list';
import { text, type ThingNodeFields } from './fields';
import { PlaceholderRows } from './placeholder-rows';
import { SignInRow } from './sign-in';
import { summaryOf } from './summary';
import { testButton } from './test-button';
import { editing } from './validity';

/** The ms without a key press after which the runtime is asked. */
const PAUSE = 300;

function valueOf(name: string): string {
  return chosenIn(configInput(name));
}

/** Moving a login to the credentials does not make it another URL. */
function bareUrl(): string {
  return splitLogin(valueOf('url')).address;
}

export class ThingDialog implements Dialog {
  private readonly addresses = [
    guardAddress(configInput('url')),
    guardAddress(configInput('base'), { onMove: () => this.describeSoon() }),
  ];
  private readonly discovered = new DiscoveredList((known) => this.pick(known));
  private readonly placeholders = new PlaceholderRows(() => this.describeSoon());
  private readonly credentials = new CredentialRows();
  private readonly signIn = new SignInRow(() => this.request());
  private readonly protocols = offerRegistered('protocols', byId('node-config-input-protocol'));
  private readonly stopFollowing = integrationsChanged.add(() => this.describeSoon());
  private description: DescriptionView;
  /** Whether `description` is for the dialog's current fields. */
  private isCurrent = false;
  /** The URL that the text in `td` belongs to. */
  private url = bareUrl();
  private brokerNode = valueOf('brokerNode');
  private source = valueOf('source');
  private turn = 0;
  private timer: number | undefined;

  constructor(private readonly node: Editor.Node<ThingNodeFields>) {
    editing.node = node.id;
    for (const name of ['td', 'placeholders'] as const) configInput(name).value = asJsonText(node[name]);
    if (node.base) byId('wot-base-needed').append(byId('wot-base'));
    this.description = descriptionOf(node) ?? {};
    this.listen();
    testButton(() => this.request());
    this.show();
    void this.describe();
  }

  save(): void {
    for (const address of this.addresses) address.save?.();
    this.takeUrl();
    const td = this.isCurrent ? this.description.td : undefined;
    // The flow holds JSON, whatever was pasted.
    const pasted = valueOf('td');
    const isEdited = pasted !== asJsonText(this.node.td).replaceAll('\r\n', '\n');
    if (td && isEdited && parseJson(pasted) === undefined) configInput('td').value = td;
  }

  close(): void {
    editing.node = undefined;
    this.forgetRequests();
    this.discovered.stop();
    this.signIn.close();
    this.protocols.close?.();
    this.stopFollowing();
  }

  private listen(): void {
    const readUrl = byId<HTMLButtonElement>('wot-read-url');
    readUrl.disabled = !mayWrite();
    RED.popover.tooltip($(readUrl), text('readUrl'));
    readUrl.addEventListener('click', () => void this.describe({ readUrl: true }));
    // Native listeners, since the editor fires jQuery's `change` on every input as the dialog opens.
    configInput('url').addEventListener('change', () => void this.describe({ readUrl: true }));
    configInput('td').addEventListener('input', () => {
      configInput('thingId').value = '';
      this.describeSoon();
    });
    for (const name of ['base', 'protocol']) configInput(name).addEventListener('input', () => this.describeSoon());
    // A list of config nodes has no native event for a node that was added from it.
    $(configInput('brokerNode')).on('change', () => {
      if (this.brokerNode === valueOf('brokerNode')) return;
      this.brokerNode = valueOf('brokerNode');
      this.describeSoon();
    });
    $(configInput('source')).on('change', () => {
      if (this.source === valueOf('source')) return;
      this.source = valueOf('source');
      this.describeSoon();
    });
    const unlock = (): void =>
      void (this.description.problem?.code === 'unauthorized' && this.describe({ readUrl: true }));
    for (const name of ['password', 'token']) configInput(name).addEventListener('change', unlock);
  }

  private pick({ view, fields }: KnownThingView): void {
    // The base of another Thing would send this one's requests to the old device.
    if (this.description.view && this.description.view.id !== view.id) configInput('base').value = '';
    for (const name of ['td', 'url', 'thingId'] as const) configInput(name).value = fields[name] ?? '';
    const source = RED.nodes.node(fields.source ?? '');
    $(configInput('source'))
      .val(source && !source.z ? source.id : '_ADD_')
      .trigger('change');
    this.url = bareUrl();
    void this.describe();
  }

  /** A TD that came from one URL must not be kept for another, or the flow would start by talking to the old device. */
  private takeUrl(): void {
    const url = bareUrl();
    if (url === this.url) return;
    if (url && this.url) configInput('td').value = '';
    configInput('thingId').value = '';
    this.url = url;
    this.forgetRequests();
  }

  private request(): DescribeRequest {
    const names = [
      'td',
      'url',
      'thingId',
      'source',
      'base',
      'placeholders',
      'protocol',
      'tls',
      'proxy',
      'brokerNode',
      'timeout',
    ];
    return {
      node: this.node.id,
      fields: {
        ...Object.fromEntries(names.map((name) => [name, valueOf(name)])),
        lenient: configInput('lenient').checked,
      },
      credentials: typedCredentials([...Object.keys(credentialFields), 'placeholderSecrets']),
      copy: true,
      check: true,
    };
  }

  private forgetRequests(): void {
    this.turn++;
    this.isCurrent = false;
    clearTimeout(this.timer);
  }

  private describeSoon(): void {
    this.forgetRequests();
    this.timer = window.setTimeout(() => void this.describe(), PAUSE);
  }

  /** With `readUrl`, the TD at the URL replaces the dialog's copy. */
  private async describe({ readUrl = false } = {}): Promise<void> {
    this.takeUrl();
    this.forgetRequests();
    const { turn } = this;
    const request = this.request();
    const replacesCopy = readUrl && this.url !== '' && mayWrite();
    const description = await this.ask(request, replacesCopy, turn).catch((error) => ({ problem: problemOf(error) }));
    if (turn !== this.turn) return;
    this.description = description;
    this.isCurrent = true;
    // A TD that holds a secret from the environment comes without its text, and is read anew at each start.
    if (replacesCopy && (this.description.td ?? (this.description.view && !this.description.problem)))
      configInput('td').value = this.description.td ?? '';
    this.show();
  }

  private async ask(request: DescribeRequest, readUrl: boolean, turn: number): Promise<DescriptionView> {
    const { td, url, thingId } = request.fields;
    if (!td && !url && !thingId) return {};
    const [known = {}] = await api<DescriptionView[]>('describe', { requests: [request] });
    if (!mayWrite() || turn !== this.turn || !(readUrl || known.needsFetch)) return known;
    fill(byId('wot-summary'), note('busy', text('reading')));
    const fetched = await api<DescriptionView>(
      'fetch',
      readUrl ? { ...request, fields: { ...request.fields, td: '' } } : request,
    );
    // While the URL does not answer, the flow runs on the copy.
    return (fetched.td ?? fetched.view) ? fetched : { ...known, td: undefined, problem: fetched.problem };
  }

  private show(): void {
    const { description } = this;
    const { view, placeholders } = description;
    fill(byId('wot-summary'), ...summaryOf(description));
    this.discovered.show(valueOf('thingId'), view?.title);
    this.placeholders.show(placeholders);
    this.credentials.show(description, valueOf('source') !== '', this.brokerNode !== '');
    const speaks = (protocol: string): boolean => view?.protocols.includes(protocol) === true;
    const speaksMqtt = speaks('mqtt') || mentionsMqtt(valueOf('td'));
    showWhere(speaksMqtt, ...['brokerNode', 'mqttClientId', 'mqttKeepSession'].map(configInput));
    showWhere(!view || speaks('http') || speaks('ws') || /^http/i.test(this.url), configInput('proxy'));
    this.signIn.show(view?.credentials);
    const base = byId('wot-base');
    if (view?.needsBase && base.parentElement?.id !== 'wot-base-needed') byId('wot-base-needed').append(base);
  }
}
