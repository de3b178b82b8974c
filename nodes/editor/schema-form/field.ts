import type { SchemaView } from '../../admin/view-model';

/** The controls for one value. They fire `input` events, which bubble. */
export interface FormField {
  element: HTMLElement;
  /** Undefined while it is blank. */
  value(): unknown;
}

export interface FieldOptions {
  schema: SchemaView;
  value: unknown;
  /** The accessible name of its control. */
  label: string;
  /** Whether blank is a mistake. Otherwise blank leaves the value out. */
  required: boolean;
}

export type MakeField = (options: FieldOptions) => FormField;
