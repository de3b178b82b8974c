import { originOfUrl } from '../support/address';
import type { Candidate } from './forms';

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
