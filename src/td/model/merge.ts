import { getMember, isObject, setMember, toArray, type JsonObject } from '../../support/json';

/** Keywords that hold data, in which `null` is a value. */
const DATA_TERMS = new Set(['const', 'default']);

/** RFC 7396, which is how a model overrides what it extends or imports. */
export function mergePatch(target: unknown, patch: unknown): unknown {
  if (!isObject(patch)) return patch;
  const merged = isObject(target) ? { ...target } : {};
  for (const [name, value] of Object.entries(patch)) {
    const inherited = getMember(merged, name);
    if (inherited === undefined && DATA_TERMS.has(name)) merged[name] = value;
    else if (value === null) delete merged[name];
    else setMember(merged, name, mergePatch(inherited, value));
  }
  return merged;
}

/** The entries of all the lists, each once. */
export function union(...lists: unknown[]): unknown[] {
  return [...new Map(lists.flatMap((list) => toArray(list)).map((entry) => [JSON.stringify(entry), entry])).values()];
}

/** Contexts, types and links add up. An `id` names one Thing, so it is not inherited. */
export function extend(parent: JsonObject, child: JsonObject): JsonObject {
  const merged = mergePatch({ ...parent, id: undefined }, child) as JsonObject;
  if (merged.id === undefined) delete merged.id;
  for (const term of ['@context', '@type', 'links']) {
    if (parent[term] !== undefined && child[term] !== undefined) merged[term] = union(parent[term], child[term]);
  }
  return merged;
}
