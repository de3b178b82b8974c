import { getMember } from '../support/json';
import type { Thing } from '../td/thing';
import { type Meaning, meaningOf, type EnumMember } from './enumerations';
import { isSameValue } from './equality';

/** Maps each name to its member, or to null where several members have it. */
type NameIndex = Map<string, EnumMember | null>;

/** The members of one enumeration, to look up by wire value or by name. */
export class Vocabulary {
  private readonly scalars = new Map<unknown, Meaning | undefined>();
  private readonly compounds: EnumMember[] = [];
  private names: NameIndex[] | undefined;

  constructor(
    private readonly members: readonly EnumMember[],
    private readonly thing: Thing | undefined,
  ) {
    for (const member of members) {
      if (isCompound(member.value)) this.compounds.push(member);
      else this.scalars.set(member.value, meaningOf(member));
    }
  }

  has(value: unknown): boolean {
    return isCompound(value)
      ? this.compounds.some((member) => isSameValue(member.value, value))
      : this.scalars.has(value);
  }

  meaning(value: unknown): Meaning | undefined {
    if (!isCompound(value)) return this.scalars.get(value);
    const member =
      this.compounds.find((member) => isSameValue(member.value, value)) ??
      this.compounds.find((member) => isSameValue(member.value, value, true));
    return member && meaningOf(member);
  }

  /** The member with this label or semantic type, if there is exactly one. */
  named(name: string): EnumMember | undefined {
    this.names ??= this.indexNames();
    const spellings = [name, this.thing?.expand(name) ?? name, name, name.trim().toLowerCase()];
    const found = this.names.map((names, rank) => names.get(spellings[rank] ?? name));
    return found.find((member) => member !== undefined) ?? undefined;
  }

  /** The member that `{ "@id": … }` names in another spelling of its IRI. */
  identifiedBy(value: object): EnumMember | undefined {
    const id = getMember(value, '@id');
    return typeof id === 'string' && Object.keys(value).length === 1 && !this.has(value) ? this.named(id) : undefined;
  }

  /** From the strictest match to the loosest: as written, expanded, by short name, ignoring case. */
  private indexNames(): NameIndex[] {
    const written = ({ labels, types }: EnumMember): string[] => [...labels, ...types];
    const expanded = ({ types, contexts }: EnumMember): string[] =>
      types.map((type) => this.thing?.expand(type, contexts) ?? type);
    const short = ({ types }: EnumMember): string[] => types.map((type) => type.split(/[:/#]/).at(-1) || type);
    const anyCase = (member: EnumMember): string[] =>
      [...member.labels, ...short(member)].map((name) => name.toLowerCase());
    return [written, expanded, short, anyCase].map((namesOf) => {
      const names: NameIndex = new Map();
      for (const member of this.members) {
        for (const name of new Set(namesOf(member))) names.set(name, names.has(name) ? null : member);
      }
      return names;
    });
  }
}

function isCompound(value: unknown): boolean {
  return typeof value === 'object' && value !== null;
}
