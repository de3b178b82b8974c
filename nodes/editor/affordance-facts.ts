// Says in a few words what values an affordance takes.
import type { AffordanceView, SchemaView, NodeVerb } from '../admin/view-model';
import { deviceLabel } from './dom';
import { t } from './messages';

const NAMES_SHOWN = 6;

function some(names: string[]): string {
  const shown = names.slice(0, NAMES_SHOWN).map((name) => deviceLabel(name, 24));
  return [...shown, ...(names.length > NAMES_SHOWN ? ['…'] : [])].join(', ');
}

/** Such as "0 to 100 %". Empty where the schema has neither bounds nor a unit. */
export function rangeOf({ type, minimum, maximum, unit }: SchemaView): string {
  const bounds = [minimum !== undefined && 'From', maximum !== undefined && 'To'].filter(Boolean).join('');
  const counted = type === 'string' || type === 'array' ? t(`common.counted.${type}`) : deviceLabel(unit ?? '');
  if (!bounds) return deviceLabel(unit ?? '');
  return `${t(`common.range${bounds}`, { minimum, maximum })} ${counted}`.trim();
}

function schemaFacts(schema: SchemaView): string {
  const names = schema.choices?.map(({ label }) => label) ?? schema.members?.map(({ name }) => name) ?? [];
  const kind = t(`common.type.${schema.type}`, { names: some(names) });
  return [kind, rangeOf(schema)].filter(Boolean).join(', ');
}

export function affordanceFacts({ kind, schema, output, polled }: AffordanceView, verb: NodeVerb): string {
  if (kind !== 'action') {
    return [schema && schemaFacts(schema), verb === 'observe' && polled && t('common.polled')]
      .filter(Boolean)
      .join(' · ');
  }
  const input = schema ? t('common.input', { facts: schemaFacts(schema) }) : t('common.noInput');
  return [verb === 'invoke' && input, output && t('common.output', { facts: schemaFacts(output) })]
    .filter(Boolean)
    .join(' · ');
}
