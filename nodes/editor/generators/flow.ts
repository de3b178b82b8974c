// "Create flow": nodes for each affordance, between inject and debug nodes. Nothing is sent until the user clicks.
import type { AffordanceView, SchemaView, ThingView } from '../../admin/view-model';
import { t } from '../messages';
import { affordanceLabel, mainAffordances, type OfferedThing } from '../operations';
import { schemaForm } from '../schema-form/schema-form';
import { addToFreePlace, type RowGroup, chain, wire } from './layout';
import { flowNode, heading, nodeFor, plainField } from './parts';

/** An inject node with a value that fits the schema, or with none. */
function trigger(schema?: SchemaView): Editor.FlowNode {
  if (!schema) return flowNode('inject', { name: t('generators.go'), props: [] });
  const value = schemaForm(schema, { label: '' }).value() ?? {};
  const payloadType = typeof value === 'number' ? 'num' : typeof value === 'boolean' ? 'bool' : 'json';
  return flowNode('inject', { props: [{ p: 'payload' }], payload: JSON.stringify(value), payloadType });
}

function debug(name: string): Editor.FlowNode {
  return flowNode('debug', {
    name,
    complete: 'payload',
    targetType: 'msg',
    tostatus: true,
    statusVal: 'payload',
    statusType: 'auto',
  });
}

function propertyBlock(affordance: AffordanceView, thing: string, name: string): RowGroup {
  const [observe, read, write] = (['observe', 'read', 'write'] as const).map((verb) =>
    nodeFor(verb, affordance, thing),
  );
  const shown = debug(name);
  if (observe && read) wire(read, shown);
  return [
    observe && chain(undefined, observe, shown),
    read && chain(trigger(), read, observe ? undefined : shown),
    write && chain(trigger(affordance.schema ?? { type: 'any' }), write),
  ].filter((row) => row !== undefined);
}

function actionBlock(affordance: AffordanceView, thing: string, name: string): RowGroup {
  const invoke = nodeFor('invoke', affordance, thing);
  if (!invoke) return [];
  const rows = [chain(trigger(affordance.schema), invoke, debug(name))];
  if (!affordance.verbs.includes('query')) return rows;
  const status = debug(t('generators.statusOf', { name }));
  wire(invoke, status, 1);
  return [...rows, [undefined, undefined, status]];
}

function eventBlock(affordance: AffordanceView, thing: string, name: string): RowGroup {
  const [subscribe, history] = (['subscribe', 'history'] as const).map((verb) => nodeFor(verb, affordance, thing));
  return [
    subscribe && chain(undefined, subscribe, debug(name)),
    history && chain(trigger(), history, debug(t('generators.historyOf', { name }))),
  ].filter((row) => row !== undefined);
}

const BLOCKS = { property: propertyBlock, action: actionBlock, event: eventBlock };

function blocksOf(view: ThingView, thing: string): RowGroup[] {
  return mainAffordances(view).map((each) => BLOCKS[each.kind](each, thing, plainField(affordanceLabel(view, each))));
}

export function createFlow(thing: OfferedThing): void {
  addToFreePlace(thing, (id) => [heading(thing), ...blocksOf(thing.view, id)]);
}
