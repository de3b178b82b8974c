import type { JsonObject } from '../../support/json';
import { measure } from '../bounds';
import type { ExpandTerm } from '../thing';
import type { Findings } from './findings';
import type { Hrefs } from './hrefs';
import type { Schemas } from './schemas';
import type { SecurityReader } from './security';

/** What normalising one TD needs. It is dropped afterwards, so nothing in a Thing may refer to it. */
export interface NormaliseContext {
  readonly document: JsonObject;
  readonly isFromModel: boolean;
  readonly isDraft2: boolean;
  readonly expand: ExpandTerm;
  /** Why no value of this Thing can be trusted. */
  readonly valueFault: string | undefined;
  readonly findings: Findings;
  readonly hrefs: Hrefs;
  readonly schemas: Schemas;
  readonly security: SecurityReader;
  /** Counts what is written once in the TD and copied to many places. */
  readonly countExpansion: (nodes: number) => void;
  readonly countForms: (forms: number) => void;
}

const BYTES_PER_NODE = 256;

/** What a copy of this value counts for, beyond the node that holds it: nothing unless it is large. */
export function weightOf(value: unknown): number {
  return Math.floor(measure(value) / BYTES_PER_NODE);
}
