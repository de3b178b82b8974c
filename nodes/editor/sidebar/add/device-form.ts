// The one step from a device that was found to a source that runs: a key, a press of its button, or just a click.
import type { SourceTrial } from '../../../admin/sidebar/view-model';
import type { ProblemView } from '../../../admin/view-model';
import { deviceLabel, deviceText, el, notify } from '../../dom';
import { addressLabel } from '../../fields';
import { sourceKind } from '../../integrations';
import { applySource } from '../deploy-source';
import type { SourceTarget } from '../device-sources';
import { ask, text } from '../page';
import { PairingPanel } from '../pairing';
import type { EnteredCredentials } from './config-node';
import { credentialInputs, form } from './form';

function fieldsOf({ kind, url, device, node }: SourceTarget): Record<string, unknown> {
  return { kind, url, device, tls: node?.tls };
}

/** Has the device described with these credentials. Gives what went wrong. */
async function check(target: SourceTarget, credentials: EnteredCredentials): Promise<ProblemView | undefined> {
  const request = { node: target.node?.id ?? '', fields: fieldsOf(target), credentials };
  const { problem, state } = await ask<SourceTrial>('sources/try', request);
  return problem ?? (state === 'ready' ? undefined : { message: text('device.silent') });
}

/** `given` is a login that stood in the address. `done` is called once the flow has the source. */
export function deviceForm(target: SourceTarget, given: EnteredCredentials, done: () => void): HTMLElement {
  const { kind: name, url, node, isLocked } = target;
  const kind = sourceKind(name);
  const make = kind?.shortLabel ?? name;
  const title = target.title || make;
  const { unlockHint: hint, pairs = false } = kind?.device ?? {};

  const accept = async (credentials: EnteredCredentials, device = target.device ?? ''): Promise<void> => {
    const isDeployed = await applySource({ node, fields: { kind: name, url, device }, credentials });
    if (isDeployed)
      notify('success', text(isLocked ? 'device.unlocked' : 'device.added', { title: deviceLabel(title) }));
    done();
  };

  const names = isLocked ? (target.credentials ?? kind?.credentials ?? []) : [];
  const hintFor = (field: string): string | undefined => (field === names.at(-1) && !pairs ? hint : undefined);
  const inputs = credentialInputs(new Map(names.map((field) => [field, hintFor(field)])), isLocked ? given : {});
  const typed = form(inputs.rows, text(isLocked ? 'add.unlock' : 'device.add'), async () => {
    const credentials = inputs.values();
    if (names.length > 0 && Object.keys(credentials).length === 0) return { message: text('device.blank') };
    const problem = await check(target, credentials);
    return problem ?? (typed.isConnected ? accept(credentials) : undefined);
  });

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
