import type { JsonObject } from '../../src/support/json';
import { type Fields, textField } from '../runtime/fields';

/** The members of a TD that a node's `title`, `description` and `semanticType` give. */
export function annotationsOf(fields: Fields): JsonObject {
  const [title, description] = [textField(fields.title), textField(fields.description)];
  const types = textField(fields.semanticType)?.match(/[^\s,]+/g);
  return {
    ...(types && { '@type': types.length === 1 ? types[0] : types }),
    ...(title && { title }),
    ...(description && { description }),
  };
}
