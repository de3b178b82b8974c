import { asText, getMember } from '../../support/json';

/**
 * The ms that a listed TD's registration has left, or undefined if it does not expire. `ttl` overrides `expires`.
 * The directory's own clock is used where it gives it, since a small machine's may be far off.
 */
export function timeLeft(document: unknown): number | undefined {
  const registration = getMember(document, 'registration');
  if (!registration) return undefined;
  const time = (name: string): number => Date.parse(asText(getMember(registration, name)) ?? '');
  const ttl = getMember(registration, 'ttl');
  const byTtl = typeof ttl === 'number' && ttl > 0 ? (time('modified') || time('created')) + ttl * 1000 : NaN;
  const end = byTtl || time('expires');
  return end > 0 ? end - (time('retrieved') || Date.now()) : undefined;
}
