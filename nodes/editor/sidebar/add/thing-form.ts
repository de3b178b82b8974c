// Asks for what a TD or a Thing Model still needs: placeholders, a base address, credentials.
import type { TdCopy } from '../../../admin/sidebar/view-model';
import type { Description, Placeholder, ThingView } from '../../../admin/view-model';
import { deviceText, el } from '../../dom';
import { asJsonText } from '../../fields';
import { ask, problemNote, text } from '../page';
import type { Credentials, NewConfig } from './config-node';
import { credentialInputs, form, labelled, textInput } from './form';

const SAMPLES = new Map(Object.entries({ string: 'x', boolean: 'true', array: '[]', object: '{}' }));

function describeFields(fields: object, credentials: Credentials): Promise<Description> {
  return ask<Description>('fetch', { node: '', fields, credentials });
}

/** `BRIDGE_ADDRESS` becomes "Bridge address". */
function labelOf(name: string): string {
  return /^[A-Z\d_]+$/.test(name) ? name.charAt(0) + name.slice(1).toLowerCase().replaceAll('_', ' ') : name;
}

function isRequired(placeholder: Placeholder): boolean {
  return !placeholder.optional && placeholder.default === undefined;
}

/** A model shows which credentials it needs only once it is filled in, so it is filled in with anything. */
async function sampleOf(copy: TdCopy, placeholders: Placeholder[], given: Credentials): Promise<ThingView | undefined> {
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

function placeholderInputs(placeholders: Placeholder[]): { rows: HTMLElement[]; json(secret: boolean): string } {
  const inputs = placeholders.map((placeholder) => {
    const attributes = { required: isRequired(placeholder), placeholder: asJsonText(placeholder.default) };
    return { ...placeholder, input: textInput(placeholder.secret, attributes) };
  });
  return {
    rows: inputs.map(({ name, input, description }) => labelled(labelOf(name), input, description)),
    json(secret) {
      const given = inputs.filter((each) => each.secret === secret && each.input.value.trim() !== '');
      const values = given.map(({ name, input }) => [name, input.value.trim()] as const);
      return values.length > 0 ? JSON.stringify(Object.fromEntries(values)) : '';
    },
  };
}

/** Gives the form, or nothing where the Thing needs none and `add` has been called already. */
export async function thingForm(
  copy: TdCopy,
  given: Credentials,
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
  const values = placeholderInputs(placeholders);
  const secrets = credentialInputs(credentialHints(view), given);
  const base = textInput(false, { placeholder: 'http://192.168.1.20' });
  const rows = [
    placeholders.length === 0 && view && el('h3', {}, deviceText(view.title, 120)),
    ...values.rows,
    view?.needsBase && labelled(text('add.base'), base, text('add.baseHint')),
    ...secrets.rows,
  ];
  return form(rows, text('add.thing'), async () => {
    const address = base.value.trim().replace(/^(?![\w+.-]+:\/\/|$)/, 'http://');
    const fields = { ...copy, placeholders: values.json(false), base: address };
    const credentials = { ...secrets.values(), placeholderSecrets: values.json(true) };
    const filled = await describeFields(fields, credentials);
    return filled.view ? add({ type: 'wot-thing', fields, credentials }, filled.view) : filled.problem;
  });
}
