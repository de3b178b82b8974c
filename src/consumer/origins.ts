import { originOfUrl } from '../support/address';
import type { Thing } from '../td/thing';
import type { Candidate } from './forms';
import { affordancesOf } from './offers';

export function hasLeftAnOrigin(before: Thing, after: Thing): boolean {
  const originsOf = (thing: Thing): (string | undefined)[] =>
    [thing, ...affordancesOf(thing)].flatMap(({ forms }) => forms.map(({ href }) => originOfUrl(href)));
  const current = new Set(originsOf(after));
  return originsOf(before).some((origin) => !current.has(origin));
}

/** Remembers which of a Thing's addresses failed, so that every operation tries those last. */
export class Origins {
  /** In the order in which they failed. */
  private readonly down = new Set<string | undefined>();

  inOrder(candidates: readonly Candidate[]): readonly Candidate[] {
    if (candidates.length < 2 || this.down.size === 0) return candidates;
    const failures = [...this.down];
    const rank = ({ form }: Candidate): number => failures.indexOf(originOfUrl(form.href));
    return candidates.toSorted((a, b) => rank(a) - rank(b));
  }

  answered({ form }: Candidate): void {
    if (this.down.size > 0) this.down.delete(originOfUrl(form.href));
  }

  failed({ form }: Candidate): void {
    const origin = originOfUrl(form.href);
    this.down.delete(origin);
    this.down.add(origin);
  }
}
