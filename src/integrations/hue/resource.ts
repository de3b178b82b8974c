// Reading the bridge's resources, none of whose members can be relied on.
import { type AffordanceSpec, asText, isObject, type JsonObject, memberAt, textAt, toArray } from '../../index';

export type HueResource = Readonly<JsonObject & { id: string; type: string }>;

/** A property that a service has, with its present value. */
export interface ServiceProperty extends Omit<AffordanceSpec, 'target'> {
  readonly value?: unknown;
}

/** By `tw:member`. What the service lacks is undefined. */
export type ServiceProperties = Readonly<Record<string, ServiceProperty | undefined>>;

/** A path is `<type>/<id>`, both in URLs and as `tw:resource`. */
export const isPath = (text: string): boolean => /^\w+\/[\w-]+$/.test(text);
export const pathOf = ({ type, id }: HueResource): string => `${type}/${id}`;

export const textsAt = (value: unknown, path: string): string[] => [
  ...new Set(toArray(memberAt(value, path)).filter((each) => typeof each === 'string')),
];

export const nameOf = (resource: HueResource): string | undefined =>
  textAt(resource, 'metadata.name') ?? textAt(resource, 'name');

/** The path that a link such as `owner` leads to. */
export const targetOf = (link: unknown): string => `${textAt(link, 'rtype') ?? ''}/${textAt(link, 'rid') ?? ''}`;

export function resourcesIn(data: unknown): HueResource[] {
  const isResource = (each: unknown): each is HueResource =>
    isObject(each) && isPath(`${asText(each.type) ?? ''}/${asText(each.id) ?? ''}`);
  return toArray(data).filter(isResource);
}
