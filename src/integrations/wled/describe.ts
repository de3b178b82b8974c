import {
  capabilities,
  type DescribeContext,
  type DeviceContext,
  type FoundDevice,
  type JsonObject,
  numberAt,
  TdBuilder,
} from '../../index';
import { controlsOf } from './controls';
import { fetchOverview, fetchPresets } from './json-api';
import { NO_PRESETS, type PresetNames } from './names';
import { statusOf } from './status';

/** There is one resource, so that a write to several segments is one command, with one transition. */
const RESOURCE = 'state';

/** By TD: the presets that it lists, and when their file was last changed. */
const listed = new WeakMap<JsonObject, { readonly presets: PresetNames; readonly modified: number | undefined }>();

export async function recognise(context: DeviceContext, signal: AbortSignal): Promise<FoundDevice | undefined> {
  const status = statusOf(await context.requestJson('/json', {}, signal));
  return status && { device: `wled:${status.mac}`, title: status.name };
}

export async function describe(context: DescribeContext, signal: AbortSignal): Promise<void> {
  const { status, looks } = await fetchOverview(context, signal);
  const id = `wled:${status.mac}`;
  const previous = context.previous.find((td) => td['tw:device'] === id);
  const before = previous && listed.get(previous);
  const modified = numberAt(status.info.fs, 'pmt');
  // The file can be large, so it is read again only when its time has changed or is not known.
  const read = modified && modified === before?.modified ? before.presets : await fetchPresets(context);
  const presets = read ?? before?.presets ?? NO_PRESETS;

  const builder = new TdBuilder({
    id,
    title: status.name,
    device: id,
    identifiers: [`mac:${status.mac}`],
    form: { href: '', subprotocol: 'wled' },
    members: { base: `${context.url}/` },
  });
  for (const [key, { value: _value, write, ...spec }] of controlsOf(status, { ...looks, ...presets })) {
    builder.addProperty(key, { ...spec, access: write ? 'read-write' : 'read', target: [RESOURCE, key] });
  }
  builder.addAction('toggle', { title: 'Toggle', capability: capabilities.toggle, target: [RESOURCE, 'toggle'] });
  builder.addAction('restart', { title: 'Restart', category: 'config', target: [RESOURCE, 'restart'] });
  if (!read && presets === NO_PRESETS) builder.skip('presets.json');
  const td = builder.build();
  listed.set(td, { presets, modified: read && modified });
  await context.add(td);
}
