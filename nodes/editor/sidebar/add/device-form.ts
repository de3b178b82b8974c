// The one step from a device that was found to a source that runs: a key, a press of its button, or just a click.
import type { ProblemView } from '../../../admin/view-model';
import { deviceLabel, deviceText, el, notify } from '../../dom';
import { addressLabel } from '../../fields';
import { sourceKind } from '../../integrations';
import { applySource } from '../deploy-source';
import type { SourceTarget } from '../device-sources';
import { text } from '../page';
import { PairingPanel } from '../pairing';
import { runTrial } from '../source-trials';
import type { EnteredCredentials } from './config-node';
import { credentialInputs, form, optionFields } from './form';

function fieldsOf({ kind, url, device, node }: SourceTarget): Record<string, unknown> {
  return { kind, url, device, tls: node?.tls };
}

/** Has the device described, up to its first Thing, since the deployed source starts anew. Gives what went wrong. */
async function check(request: object, goesOn: (progress: string) => boolean): Promise<ProblemView | undefined> {
  const { problem, state, count } = await runTrial(request, ({ progress = '', count }) => !count && goesOn(progress));
  return problem ?? (state === 'ready' || count ? undefined : { message: text('device.silent') });
}

/** `given` is a login that stood in the address. `done` is called once the flow has the source. */
export function deviceForm(target: SourceTarget, given: EnteredCredentials, done: () => void): HTMLElement {
  const { kind: name, url, node, isLocked } = target;
  const kind = sourceKind(name);
  const make = kind?.shortLabel ?? name;
  const title = target.title || make;
  const { unlockHint: hint, pairs = false } = kind?.device ?? {};
  const options = optionFields(name, node?.options);
  // With options, a login is one choice among others: a server may take one that it does not need.
  const isLoginOptional = options.rows.length > 0;

  const accept = async (credentials: EnteredCredentials, device = target.device ?? ''): Promise<void> => {
    const isDeployed = await applySource({
      node,
      fields: { kind: name, url, device, ...options.fields() },
      credentials,
    });
    if (isDeployed)
      notify('success', text(isLocked ? 'device.unlocked' : 'device.added', { title: deviceLabel(title) }));
    done();
  };

  const takesLogin = isLocked || isLoginOptional;
  const names = takesLogin ? (target.credentials ?? kind?.credentials ?? []) : [];
  const hintFor = (field: string): string | undefined => {
    if (!isLocked) return text('add.optional');
    return field === names.at(-1) && !pairs ? hint : undefined;
  };
  const inputs = credentialInputs(new Map(names.map((field) => [field, hintFor(field)])), takesLogin ? given : {});
  const typed = form(
    [...options.rows, ...inputs.rows],
    text(isLocked ? 'add.unlock' : 'device.add'),
    async (showProgress) => {
      const credentials = inputs.values();
      const isBlank = names.length > 0 && Object.keys(credentials).length === 0;
      if (isBlank && !isLoginOptional) return { message: text('device.blank') };
      const request = { node: node?.id ?? '', fields: { ...fieldsOf(target), ...options.fields() }, credentials };
      const problem = await check(request, (progress) => {
        showProgress(progress);
        return typed.isConnected;
      });
      return problem ?? (typed.isConnected ? accept(credentials) : undefined);
    },
  );

  const pairing =
    isLocked &&
    pairs &&
    new PairingPanel(
      () => ({ fields: fieldsOf(target), hint }),
      ({ credentials, device }) => void accept(credentials, device),
    );
  if (pairing) void pairing.start();
  return el(
    'div',
    { class: 'wot-device', role: 'group', 'aria-label': deviceLabel(title, 120) },
    el('h3', {}, deviceText(title, 120)),
    el('p', { class: 'wot-hint' }, deviceText(make, 60), ' · ', deviceText(addressLabel(url), 200)),
    pairing && pairing.element,
    pairing ? el('details', {}, el('summary', { class: 'wot-hint' }, text('pairing.haveKey')), typed) : typed,
    el('p', { class: 'wot-hint' }, text(isLocked ? 'device.lockedNote' : 'device.note')),
  );
}
