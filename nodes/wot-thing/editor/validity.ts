import { descriptionOf } from '../../editor/configured-things';
import { isBlank, usesEnvironment } from '../../editor/fields';
import { text, type ThingNodeFields } from './fields';

/** The node whose dialog is open. Its saved fields say nothing about what the dialog holds. */
export const editing: { node?: string } = {};

/** A Thing that is merely offline stays valid. */
export function whyInvalid(node: Editor.Node<ThingNodeFields>): string | undefined {
  if (editing.node === node.id || !isBlank(node.url) || !isBlank(node.thingId)) return undefined;
  if (isBlank(node.td)) return text('missing');
  const dependsOnEnvironment = [node.td, node.base, node.placeholders].some(usesEnvironment);
  return descriptionOf(node)?.problem?.code === 'invalid-td' && !dependsOnEnvironment ? text('unusable') : undefined;
}
