import { WotError } from '../../errors';
import { getMember, type JsonObject } from '../../support/json';
import type { Route } from '../binding';
import { isTopicLevel } from '../../support/mqtt-topics';

export type FillTopic = (variables: Readonly<JsonObject> | undefined) => string;

const EXPRESSION = /\{(\/?)([^{}]+)\}/g;

function levelFor(name: string, value: unknown, startsTopic: boolean): string {
  const refuse = (why: string): WotError =>
    new WotError('invalid-input', `the URI variable "${name}" ${why}`, { unsent: true });
  if (value === undefined || value === null) throw refuse('has no value; set it in the node or in msg.uriVariables');
  const text =
    typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean' ? String(value) : '';
  if (!isTopicLevel(text)) throw refuse('must be one level of an MQTT topic: not empty, and without /, + and #');
  if (startsTopic && text.startsWith('$')) throw refuse('must not start a topic with $, which is for the broker');
  return text;
}

/** Braces are ordinary characters in a topic, so only the variables of the href and the declared ones are filled. */
export function compileTopic(template: string, { form, affordance, thing }: Route): FillTopic {
  const declared = (affordance ?? thing)?.uriVariables;
  return (variables) =>
    template.replace(EXPRESSION, (expression, slash: string, name: string, offset: number) => {
      if (!declared?.has(name) && !form.variables.includes(name)) return expression;
      return slash + levelFor(name, getMember(variables, name), offset === 0);
    });
}
