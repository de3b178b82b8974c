import type { NodeAPI, NodeMessage } from 'node-red';
import type { Output, OutputInfo } from '../../src/consumer/interaction';
import { WotError } from '../../src/errors';
import { type Fields, textField } from './fields';

export function describeOn(msg: NodeMessage, info: OutputInfo): NodeMessage {
  const { topic } = msg as { topic?: unknown };
  if ((topic === undefined || topic === null || topic === '') && typeof info.affordance === 'string')
    msg.topic = info.affordance;
  msg.wot = info;
  return msg;
}

/** Puts a value where the node's `outputProperty` says, and its description beside it. */
export function outputWriter(RED: NodeAPI, fields: Fields): (msg: NodeMessage, output: Output) => NodeMessage {
  const property = textField(fields.outputProperty)?.replace(/^msg\./, '') ?? 'payload';
  return (msg, { value, info }) => {
    describeOn(msg, info);
    if (property === 'payload') msg.payload = value;
    else if (!put(RED, msg, property, value) && value !== undefined) {
      const cause = 'what should hold it is not an object, or the path is malformed; change the output of the node';
      throw new WotError('invalid-output', `the Thing answered, but msg.${property} cannot be set: ${cause}`);
    }
    return msg;
  };
}

function put(RED: NodeAPI, msg: NodeMessage, path: string, value: unknown): boolean {
  try {
    return RED.util.setMessageProperty(msg, path, value, true);
  } catch {
    return false;
  }
}
