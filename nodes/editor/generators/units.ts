import { quantityOf } from '../../../src/host/home-assistant/units';
import type { SchemaView } from '../../admin/view-model';

/** "°C" for "degree celsius". */
export function unitSymbol(schema: SchemaView | undefined): string | undefined {
  return quantityOf(schema?.unit, []).unit;
}
