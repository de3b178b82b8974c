import { LONGEST_DELAY } from '../../net/deadline';
import type { Form } from '../../td/thing';

/** `cov:minPollingInterval` in ms. */
export function minPollingInterval(form: Form): number | undefined {
  const seconds = Number(form.terms['cov:minPollingInterval']);
  return seconds > 0 ? Math.min(seconds * 1000, LONGEST_DELAY) : undefined;
}
