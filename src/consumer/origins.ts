import { originOfUrl } from '../support/address';
import type { Thing } from '../td/thing';
import type { Candidate } from './forms';
import { affordancesOf } from './offers';

/** One href for each origin of the Thing's forms. */
export function hrefsByOrigin(thing: Thing): Map<string | undefined, string> {
  const forms = [thing, ...affordancesOf(thing)].flatMap((owner) => owner.forms);
  return new Map(forms.map(({ href }) => [originOfUrl(href), href]));
}

export function hasLeftAnOrigin(before: Thing, after: Thing): boolean {
  const current = hrefsByOrigin(after);
  return [...hrefsByOrigin(before).keys()].some((origin) => !current.has(origin));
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

  /** Returns whether the address had failed. */
  answered({ form }: Candidate): boolean {
    return this.down.size > 0 && this.down.delete(originOfUrl(form.href));
  }

  /** Returns whether the address had worked until now. */
  failed({ form }: Candidate): boolean {
    const origin = originOfUrl(form.href);
    const wasDown = this.down.delete(origin);
    this.down.add(origin);
    return !wasDown;
  }
}
