import { canonical } from './records';

/** A responder answers within this many ms (RFC 6762, 6 and 7.2). */
const ANSWER_WINDOW = 600;
const MOST_QUERIES = 64;

interface RecentQuery {
  readonly at: number;
  readonly names: readonly string[];
  readonly answeredBy: Set<string>;
}

/** Tells an answer from an announcement. The packets look the same, but only an answer follows a query. */
export class RecentQueries {
  private queries: RecentQuery[] = [];

  add(names: readonly string[]): void {
    const query = { at: performance.now(), names: names.map(canonical), answeredBy: new Set<string>() };
    this.queries = [...this.queries.slice(1 - MOST_QUERIES), query];
  }

  /** Whether a query for one of these names still awaits this responder, which it then no longer does. */
  takeAnswer(responder: string, names: readonly string[]): boolean {
    const now = performance.now();
    this.queries = this.queries.filter(({ at }) => now - at < ANSWER_WINDOW);
    const query = this.queries.find(
      (each) => !each.answeredBy.has(responder) && names.some((name) => each.names.includes(canonical(name))),
    );
    query?.answeredBy.add(responder);
    return query !== undefined;
  }
}
