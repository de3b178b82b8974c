import { symbolOf } from '../../../src/support/units';
import type { SchemaView } from '../../admin/view-model';

/** "°C" for "degree celsius". */
export function unitSymbol(schema: SchemaView | undefined): string | undefined {
  return schema?.unit ? symbolOf(schema.unit) : undefined;
}
