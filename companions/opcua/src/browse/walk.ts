// Finds the objects below a server's Objects folder, each with its variables and methods.
import {
  BrowseDirection,
  NodeClass,
  NodeClassMask,
  NodeId,
  ObjectIds,
  type ReferenceDescription,
  ReferenceTypeIds,
  resolveNodeId,
  VariableTypeIds,
} from 'node-opcua-client';
import type { UaSession } from '../session';

export const LIMITS = {
  depth: 20,
  nodes: 50_000,
  /** Variables and methods of one object. */
  members: 20_000,
  /** Those of one Thing, and their bytes in its TD. Both are within the pack's limits. */
  affordances: 2_000,
  bytes: 3 * 1024 * 1024,
};

/** A variable or a method. */
export interface ObjectMember {
  readonly id: NodeId;
  /** Its browse name, after those of the variables that it is part of. */
  readonly key: string;
  readonly title: string;
  /** The node that it was found at. */
  readonly owner: NodeId;
}

export interface FoundObject {
  readonly id: NodeId;
  /** Browse names from below Objects, its own last. */
  readonly path: readonly string[];
  readonly variables: ObjectMember[];
  readonly methods: ObjectMember[];
  readonly children: FoundObject[];
}

const SKIPPED = new Set<unknown>([ObjectIds.Server, ObjectIds.Aliases]);
/** In a device of OPC 10000-100, these only group its own members. */
const GROUPS = new Set(['ParameterSet', 'MethodSet']);

const isStandard = (id: NodeId, value: unknown): boolean => id.namespace === 0 && id.value === value;
/** NodeVersion and Icon describe the node itself (OPC 10000-3, 5.5.1), and would make a Thing of many a folder. */
const isSkipped = ({ nodeId, browseName }: ReferenceDescription): boolean =>
  (nodeId.namespace === 0 && SKIPPED.has(nodeId.value)) ||
  (browseName.namespaceIndex === 0 && (browseName.name === 'NodeVersion' || browseName.name === 'Icon'));
/** The library has two enums named NodeClass. */
export const isOfClass = ({ nodeClass }: ReferenceDescription, wanted: NodeClass): boolean =>
  Number(nodeClass) === Number(wanted);
export const idOf = ({ nodeId }: ReferenceDescription): NodeId =>
  new NodeId(nodeId.identifierType, nodeId.value, nodeId.namespace);
export const nameOf = ({ browseName, nodeId }: ReferenceDescription): string => browseName.name || nodeId.toString();
export const isProperty = ({ referenceTypeId, typeDefinition }: ReferenceDescription): boolean =>
  isStandard(referenceTypeId, ReferenceTypeIds.HasProperty) || isStandard(typeDefinition, VariableTypeIds.PropertyType);

export function memberOf(reference: ReferenceDescription, owner: NodeId, parent?: ObjectMember): ObjectMember {
  const [key, title] = [nameOf(reference), reference.displayName.text || nameOf(reference)];
  const id = idOf(reference);
  return parent
    ? { id, key: `${parent.key}.${key}`, title: `${parent.title}.${title}`, owner }
    : { id, key, title, owner };
}

export class AddressSpaceWalk {
  private readonly seen = new Set<string>();
  private readonly visited = new Set([this.root.id.toString()]);

  constructor(
    private readonly session: UaSession,
    readonly signal: AbortSignal,
  ) {}

  /** How many nodes it has seen. */
  get count(): number {
    return this.seen.size;
  }

  get root(): FoundObject {
    return { id: resolveNodeId(ObjectIds.ObjectsFolder), path: [], variables: [], methods: [], children: [] };
  }

  /** Those on this server, each once. */
  async childrenOf(nodeId: NodeId): Promise<ReferenceDescription[]> {
    const description = {
      nodeId,
      referenceTypeId: 'HierarchicalReferences',
      browseDirection: BrowseDirection.Forward,
      nodeClassMask: NodeClassMask.Object | NodeClassMask.Variable | NodeClassMask.Method,
    };
    const references = await this.session.services.browse(description, this.signal);
    const local = references.filter((each) => !each.nodeId.serverIndex && !isSkipped(each));
    const byId = new Map(local.map((reference) => [reference.nodeId.toString(), reference]));
    for (const id of byId.keys()) this.seen.add(id);
    return [...byId.values()];
  }

  /** Fills in its members, and the objects below it. */
  async expand(object: FoundObject, nodeId = object.id): Promise<void> {
    for (const reference of await this.childrenOf(nodeId)) {
      const [id, name] = [idOf(reference), nameOf(reference)];
      if (isOfClass(reference, NodeClass.Variable)) object.variables.push(memberOf(reference, nodeId));
      if (isOfClass(reference, NodeClass.Method)) object.methods.push(memberOf(reference, nodeId));
      if (!isOfClass(reference, NodeClass.Object)) continue;
      if (nodeId === object.id && GROUPS.has(name)) await this.expand(object, id);
      else object.children.push({ id, path: [...object.path, name], variables: [], methods: [], children: [] });
    }
  }

  /** The objects below it that no other has led to. Called in a fixed order, so that a path does not depend on timing. */
  takeChildren({ children }: FoundObject): FoundObject[] {
    return children.filter(({ id }) => !this.visited.has(id.toString()) && this.visited.add(id.toString()));
  }
}
