import type { JsonObject } from '../../support/json';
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
