// Asks for what a TD or a Thing Model still needs: placeholders, a base address, credentials.
import { baseUrl, mentionsMqtt } from '../../../../src/support/broker-address';
import { hasPassword, splitLogin } from '../../../admin/secrets';
import type { TdCopy } from '../../../admin/sidebar/view-model';
import type { DescriptionView, PlaceholderView, ThingView } from '../../../admin/view-model';
import { deviceText, el } from '../../dom';
import { asJsonText } from '../../fields';
import { t } from '../../messages';
import { lockButton, placeholderLabel } from '../../placeholders';
import { ask, problemNote, text } from '../page';
import type { EnteredCredentials, NewConfig } from './config-node';
import { credentialInputs, form, labelled, textInput } from './form';

const SAMPLES = new Map(Object.entries({ string: 'x', boolean: 'true', array: '[]', object: '{}' }));

function describeFields(fields: object, credentials: EnteredCredentials): Promise<DescriptionView> {
  return ask<DescriptionView>('fetch', { node: '', fields, credentials });
}

function completeBase(typed: string, td: string): string {
  return baseUrl(typed, () => mentionsMqtt(td)).replace(/^(?![\w+.-]+:\/\/)/, 'http://');
}

function isRequired(placeholder: PlaceholderView): boolean {
  return !placeholder.optional && placeholder.default === undefined;
}

/** A model shows which credentials it needs only once it is filled in, so this fills it with sample values. */
async function sampleOf(
  copy: TdCopy,
  placeholders: PlaceholderView[],
  given: EnteredCredentials,
): Promise<ThingView | undefined> {
  const samples = placeholders.filter(isRequired).map(({ name, type }) => [name, SAMPLES.get(type) ?? '1'] as const);
  return (await describeFields({ ...copy, placeholders: JSON.stringify(Object.fromEntries(samples)) }, given)).view;
}

function credentialHints(view: ThingView | undefined): Map<string, string | undefined> {
  const hints = new Map<string, string | undefined>();
  for (const { fields, description, optional } of view?.credentials ?? []) {
    const hint = description ?? (optional ? text('add.optional') : undefined);
    for (const field of fields) if (!hints.has(field)) hints.set(field, field === fields.at(-1) ? hint : undefined);
  }
  return hints;
}

interface PlaceholderInputs {
  rows: HTMLElement[];
  /** The field of the flow, and what goes to the credential store. */
  values(): { placeholders: string; credentials: EnteredCredentials };
}

function asJson(values: [string, string][]): string {
  return values.length > 0 ? JSON.stringify(Object.fromEntries(values)) : '';
}

function placeholderInputs(placeholders: PlaceholderView[]): PlaceholderInputs {
  const inputs = placeholders.map((placeholder) => {
    const attributes = { required: isRequired(placeholder), placeholder: asJsonText(placeholder.default) };
    return { ...placeholder, input: textInput(placeholder.secret, attributes) };
  });
  const rows = inputs.map((each) => {
    const { name, type, input, description } = each;
    const lock = (secret: boolean): void => {
      each.secret = secret;
      input.type = secret ? 'password' : 'text';
    };
    const row = labelled(placeholderLabel(name), input, description);
    return el('div', { class: 'wot-placeholder' }, row, type === 'string' && lockButton(name, each.secret, lock));
  });
  return {
    rows: rows.length > 0 ? [...rows, el('p', { class: 'wot-hint' }, t('credentials.lockHint'))] : [],
    values() {
      const [open, locked]: [[string, string][], [string, string][]] = [[], []];
      const credentials: EnteredCredentials = {};
      for (const { name, secret, input } of inputs) {
        const value = input.value.trim();
        const { address, login } = !secret && hasPassword(value) ? splitLogin(value) : { address: value };
        Object.assign(credentials, login);
        if (value !== '') (secret ? locked : open).push([name, address]);
      }
      return { placeholders: asJson(open), credentials: { ...credentials, placeholderSecrets: asJson(locked) } };
    },
  };
}

/** Gives the form, or nothing where the Thing needs none and `add` has been called already. */
export async function thingForm(
  copy: TdCopy,
  given: EnteredCredentials,
  add: (config: NewConfig, view: ThingView) => void,
): Promise<HTMLElement | void> {
  const described = await describeFields(copy, given);
  const { placeholders = [], problem } = described;
  if (problem && placeholders.length === 0) return problemNote(problem);
  const view = described.view ?? (await sampleOf(copy, placeholders, given));
  const isLocked =
    Object.keys(given).length === 0 && view?.credentials.some((need) => !need.optional && need.fields.length > 0);
  if (view && placeholders.length === 0 && !view.needsBase && !isLocked) {
    return add({ type: 'wot-thing', fields: { ...copy }, credentials: given }, view);
  }
  const inputs = placeholderInputs(placeholders);
  const secrets = credentialInputs(credentialHints(view), given);
  const base = textInput(false, { placeholder: 'http://192.168.1.20' });
  const rows = [
    placeholders.length === 0 && view && el('h3', {}, deviceText(view.title, 120)),
    ...inputs.rows,
    view?.needsBase && labelled(text('add.base'), base, text('add.baseHint')),
    ...secrets.rows,
  ];
  return form(rows, text('add.thing'), async () => {
    const { address, login } = splitLogin(base.value.trim());
    const values = inputs.values();
    const fields = { ...copy, placeholders: values.placeholders, base: address && completeBase(address, copy.td) };
    const credentials = { ...login, ...values.credentials, ...secrets.values() };
    const filled = await describeFields(fields, credentials);
    return filled.view ? add({ type: 'wot-thing', fields, credentials }, filled.view) : filled.problem;
  });
}
