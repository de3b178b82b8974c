// "Create dashboard": a group of @flowfuse/node-red-dashboard widgets, kept in step with the Thing.
import type { AffordanceView } from '../../admin/view-model';
import { newNode } from '../add-to-flow';
import { notify } from '../dom';
import { t } from '../messages';
import { affordanceLabel, mainAffordances, type OfferedThing } from '../operations';
import { addToFreePlace, type RowGroup, chain, wire } from './layout';
import { flowNode, heading, nodeFor, plainField } from './parts';
import { actionWidget, AS_TEXT, controlWidget, displayWidget, textWidget, type Widget } from './widgets';

const PAGE_PATH = '/things';
/** The ms between reads of a property that cannot be observed. It is short, since a person watches the value. */
const POLL = 2000;
const WHEN_AND_WHAT = `($moment(wot.timestamp).format("HH:mm:ss") & ($exists(payload) ? " · " & ${AS_TEXT} : ""))`;

type Nodes = Record<'before' | 'after', Editor.FlowNode | undefined> & { widget: Editor.FlowNode };

function conversion(name: string, expression: string | undefined): Editor.FlowNode | undefined {
  const rules = [{ t: 'set', p: 'payload', pt: 'msg', to: expression, tot: 'jsonata' }];
  return expression === undefined ? undefined : flowNode('change', { name: t(`generators.${name}`), rules });
}

/** Each row has the same columns: trigger, the Thing's output, conversion, widget, and the write to the Thing. */
class Builder {
  private readonly caught: string[] = [];
  private order = 0;

  constructor(
    private readonly thing: string,
    private readonly group: string,
  ) {}

  property(affordance: AffordanceView, name: string): RowGroup {
    const [observe, read, write] = (['observe', 'read', 'write'] as const).map((verb) =>
      nodeFor(verb, affordance, this.thing),
    );
    if (!observe && !write) return [];
    if (observe && affordance.polled) observe.poll = POLL;
    const { before, widget } = this.nodesOf((write ? controlWidget : displayWidget)(affordance, name), name);
    const rows = [chain(undefined, observe, observe && before, widget, undefined, write)];
    if (!observe || !read || !write) return rows;
    // After a failed write the value is read again, or the widget would keep showing the rejected one.
    wire(read, before ?? widget);
    this.caught.push(write.id);
    return [...rows, chain(flowNode('catch', { name: t('generators.failed'), scope: [write.id] }), read)];
  }

  action(affordance: AffordanceView, name: string): RowGroup {
    const invoke = nodeFor('invoke', affordance, this.thing);
    if (!invoke) return [];
    const { widget, after } = this.nodesOf(actionWidget(affordance, name), name);
    const rows = [chain(undefined, undefined, undefined, widget, after, invoke)];
    if (!affordance.verbs.includes('query')) return rows;
    const label = t('generators.statusOf', { name });
    const status = this.nodesOf(textWidget(label, undefined, 'payload.status'), label);
    wire(invoke, status.before ?? status.widget, 1);
    rows[0]?.push(...chain(status.before, status.widget));
    return rows;
  }

  event(affordance: AffordanceView, name: string): RowGroup {
    const subscribe = nodeFor('subscribe', affordance, this.thing);
    if (!subscribe) return [];
    const { before, widget } = this.nodesOf(textWidget(name, affordance.schema, WHEN_AND_WHAT), name);
    return [chain(undefined, subscribe, before, widget)];
  }

  /** An error that is caught is not logged, so this shows it. */
  errors(): RowGroup {
    if (this.caught.length === 0) return [];
    const shown = flowNode('debug', { name: t('generators.why'), complete: 'error.message', targetType: 'msg' });
    return [chain(flowNode('catch', { name: t('generators.failed'), scope: this.caught }), shown)];
  }

  private nodesOf({ type, fields, before, after }: Widget, name: string): Nodes {
    const widget = flowNode(type, { ...fields, name, group: this.group, order: ++this.order });
    return { before: conversion('asText', before), widget, after: conversion('asInput', after) };
  }
}

/** A group of its own for the Thing, on the page that all Things share. `added` holds what the flow still lacks. */
function groupFor(title: string): { group: string; path: string; added: Editor.FlowNode[] } {
  const existing: Editor.Node[] = [];
  const added: Editor.FlowNode[] = [];
  RED.nodes.eachConfig((node) => void (!node.d && existing.push(node)));
  const count = (type: string): number => existing.filter((node) => node.type === type).length;
  const add = (type: string, fields: Record<string, unknown>): Editor.FlowNode => {
    const node = newNode(type, fields);
    added.push(node);
    return node;
  };
  const ensure = (type: string): Editor.Node | Editor.FlowNode =>
    existing.find((node) => node.type === type) ?? add(type, {});
  const base = ensure('ui-base');
  const newPage = {
    name: t('generators.page'),
    path: PAGE_PATH,
    ui: base.id,
    layout: 'grid',
    order: count('ui-page') + 1,
  };
  const page =
    existing.find(({ type, path }) => type === 'ui-page' && path === PAGE_PATH) ??
    add('ui-page', { ...newPage, theme: ensure('ui-theme').id });
  const group = add('ui-group', { name: plainField(title, 80), page: page.id, order: count('ui-group') + 1 });
  return { group: group.id, path: `${String(base.path)}${PAGE_PATH}`, added };
}

export function createDashboard(thing: OfferedThing): void {
  if (!RED.nodes.getType('ui-base')) return notify('warning', t('generators.noDashboard'));
  const { view } = thing;
  const { group, path, added } = groupFor(view.title);
  const build = (id: string): RowGroup[] => {
    const builder = new Builder(id, group);
    const blocks = mainAffordances(view).map((each) =>
      builder[each.kind](each, plainField(affordanceLabel(view, each))),
    );
    return [heading(thing), ...blocks, builder.errors()];
  };
  const root = (RED.settings.httpNodeRoot || '').replace(/\/$/, '');
  if (addToFreePlace(thing, build, added)) notify('success', t('generators.created', { path: root + path }));
}
