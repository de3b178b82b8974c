import { Abort } from '../../net/abort';
import type { MqttSession } from './session';
import type { Prompt } from './terms';

const due = new WeakMap<MqttSession, Map<string, Promise<void>>>();

/** Equal prompts that are due together go out once, since one answer may serve many properties. */
export function sendPrompt(session: MqttSession, prompt: Prompt): Promise<void> {
  const prompts = due.get(session) ?? new Map<string, Promise<void>>();
  const key = `${prompt.topic}\n${prompt.payload}`;
  const send = (): Promise<void> => {
    prompts.delete(key);
    return session.publish(prompt, new Abort());
  };
  const sent = prompts.get(key) ?? new Promise((resolve) => process.nextTick(resolve)).then(send);
  due.set(session, prompts.set(key, sent));
  return sent;
}
