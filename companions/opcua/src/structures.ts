// What the library knows of a structure's fields.
import { DataType, type ExtensionObject } from 'node-opcua-client';

export interface StructureField {
  /** The library's name for it, which starts in lower case. */
  readonly name: string;
  readonly originalName?: string;
  readonly fieldType: string;
  readonly category: string;
  readonly isArray?: boolean;
  /** Set for an optional field, and for a member of a union. */
  readonly switchBit?: number;
  readonly switchValue?: number;
  readonly schema?: StructureSchema & { readonly name?: string; readonly subType?: string };
}

export interface StructureSchema {
  readonly fields?: readonly StructureField[];
  getBaseSchema?(): StructureSchema | null;
}

export interface StructureType {
  new (members: object): ExtensionObject;
  readonly schema: StructureSchema;
}

/** With those of the types that it derives from. */
export function fieldsOf(schema: StructureSchema | null | undefined): StructureField[] {
  if (!schema) return [];
  return [
    ...fieldsOf(schema.getBaseSchema?.()),
    ...(schema.fields ?? []).filter(({ name }) => !/^switchField$/i.test(name)),
  ];
}

export function builtInOfField({ category, fieldType, schema }: StructureField): DataType {
  if (category === 'enumeration') return DataType.Int32;
  // For a server's own subtype, such as a PLC's WORD, the schema is that of the type that it is encoded as.
  const named = [fieldType, schema?.name, schema?.subType].map(
    (name) => DataType[name as keyof typeof DataType] as DataType | undefined,
  );
  return (
    named.find((type) => type !== undefined) ?? (category === 'complex' ? DataType.ExtensionObject : DataType.String)
  );
}
