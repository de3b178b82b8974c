import type { OutgoingRequest } from '../net/network';
import type { Protection } from './scheme';

type Authorize = NonNullable<Protection['authorize']>;

/** Stays synchronous for as long as the steps do. */
function authorizeInTurn(steps: readonly Authorize[], request: OutgoingRequest): void | Promise<void> {
  for (const [index, step] of steps.entries()) {
    const pending = step(request);
    if (pending) return pending.then(() => authorizeInTurn(steps.slice(index + 1), request));
  }
}

/** Applies several schemes to one request, as `allOf` and a `security` array ask. */
export function allOf(parts: readonly Protection[]): Protection {
  if (parts.length === 1 && parts[0]) return parts[0];
  // A digest covers the target, so the keys that go into the query come first.
  const ordered = parts.toSorted((a, b) => Number(!a.keys) - Number(!b.keys));
  const steps = ordered.flatMap((part) => part.authorize ?? []);
  const answers = parts.flatMap((part) => part.challenged ?? []);
  const resets = parts.flatMap((part) => part.throttled ?? []);
  const seals = parts.flatMap((part) => part.sealBody ?? []);
  const keys = parts.flatMap((part) => part.keys ?? []);
  const variables = parts.flatMap((part) => Object.entries(part.uriVariables ?? {}));
  const psk = parts.find((part) => part.psk)?.psk;
  return {
    ...(psk && { psk }),
    ...(keys.length > 0 && { keys }),
    ...(variables.length > 0 && { uriVariables: Object.fromEntries(variables) }),
    ...(seals.length > 0 && { sealBody: (value) => seals.reduce((sealed, seal) => seal(sealed), value) }),
    ...(steps.length > 0 && { authorize: (request) => authorizeInTurn(steps, request) }),
    ...(resets.length > 0 && { throttled: (request) => resets.forEach((reset) => reset(request)) }),
    ...(answers.length > 0 && {
      challenged: async (request, challenge) =>
        (await Promise.all(answers.map((answer) => answer(request, challenge)))).includes(true),
    }),
  };
}
