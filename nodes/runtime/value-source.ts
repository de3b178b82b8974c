// Where a write or invoke node takes its value from, by its fields `value` and `valueType`.
import type { Node, NodeAPI, NodeMessage } from 'node-red';
import { messageOf, WotError } from '../../src/errors';
import { type Fields, textField } from './fields';
import { messageProperty } from './selection';

/** Calls `use` with the value. Messages get to it in the order in which they came, however long a value takes. */
export type ValueSource = <T>(msg: NodeMessage, use: (value: unknown) => Promise<T>) => Promise<T>;

export function valueSource(RED: NodeAPI, node: Node, fields: Fields): ValueSource {
  const type = textField(fields.valueType) ?? 'msg';
  const text = typeof fields.value === 'string' ? fields.value : (JSON.stringify(fields.value) ?? '');
  if (type === 'msg' && ['', 'payload'].includes(text)) return (msg, use) => use(msg.payload);

  const evaluate = (msg: NodeMessage): Promise<unknown> =>
    new Promise((resolve, reject) => {
      // An empty form stands for an action's missing input.
      if (type === 'form' && text === '') return resolve(undefined);
      if (type === 'msg') return resolve(messageProperty(RED, msg, text));
      // Node-RED would make false or 0 of a blank, and false of a `${NAME}` that is not set.
      if (type === 'bool' && !/^(true|false)$/i.test(text)) throw new Error('it is neither true nor false');
      if (type === 'num' && text.trim() === '') throw new Error('the number is blank');
      RED.util.evaluateNodeProperty(text, type === 'form' ? 'json' : type, node, msg, (error, value) =>
        error ? reject(error) : resolve(value),
      );
    }).catch((error: unknown) => {
      throw new WotError(
        'invalid-input',
        `the node's value cannot be worked out: ${messageOf((error as Error | null)?.message ?? error)}`,
      );
    });
  let previous: Promise<unknown> = Promise.resolve();
  return (msg, use) => {
    const value = previous.then(() => evaluate(msg));
    const result = value.then(use);
    previous = value.catch(() => undefined);
    return result;
  };
}
