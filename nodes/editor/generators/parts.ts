// What both generators build from.
import type { AffordanceView, NodeVerb } from '../../admin/view-model';
import { newNode, operationNode } from '../add-to-flow';
import { deviceLabel } from '../dom';
import type { OfferedThing } from '../operations';
import type { RowGroup } from './layout';

/** A node on the open tab. */
export function flowNode(type: string, fields: Record<string, unknown> = {}): Editor.FlowNode {
  return newNode(type, { z: RED.workspaces.active(), wires: [], ...fields });
}

/** Undefined where the affordance does not offer the verb. */
export function nodeFor(verb: NodeVerb, affordance: AffordanceView, thing: string): Editor.FlowNode | undefined {
  return affordance.verbs.includes(verb) ? operationNode({ verb, affordance }, thing) : undefined;
}

/** Node-RED fills a field that is all `${NAME}` from the environment. Text from a device must not cause that. */
export function isEnvironmentReference(value: unknown): boolean {
  return typeof value === 'string' && /^\$[{(]/.test(value);
}

/** A device's text for a field that is shown as text. On the canvas, a backslash and an n would break the line. */
export function plainField(text: string, length = 40): string {
  const label = deviceLabel(text, length).replaceAll('\\n', '\\\u2060n');
  return isEnvironmentReference(label) ? `\u2060${label}` : label;
}

export function heading({ view }: OfferedThing): RowGroup {
  return [[flowNode('comment', { name: plainField(view.title, 60) })]];
}
