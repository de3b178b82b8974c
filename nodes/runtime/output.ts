import type { NodeAPI, NodeMessage } from 'node-red';
import type { Output, OutputInfo } from '../../src/consumer/interaction';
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
    else RED.util.setMessageProperty(msg, property, value, true);
    return msg;
  };
}
