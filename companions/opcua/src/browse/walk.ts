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

export const LIMITS = { depth: 20, nodes: 50_000, members: 2_000 };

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
  /** How many nodes it has seen. */
  count = 0;
  private readonly visited = new Set<string>();

  constructor(
    private readonly session: UaSession,
    private readonly signal: AbortSignal,
  ) {}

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
    const local = references.filter(
      ({ nodeId: id }) => !id.serverIndex && !(id.namespace === 0 && SKIPPED.has(id.value)),
    );
    this.count += local.length;
    return [...new Map(local.map((reference) => [reference.nodeId.toString(), reference])).values()];
  }

  /** Fills in its members, and the objects below it that were not reached before. */
  async expand(object: FoundObject, nodeId = object.id): Promise<void> {
    this.visited.add(nodeId.toString());
    for (const reference of await this.childrenOf(nodeId)) {
      const id = idOf(reference);
      if (reference.nodeClass === NodeClass.Variable) object.variables.push(memberOf(reference, nodeId));
      if (reference.nodeClass === NodeClass.Method) object.methods.push(memberOf(reference, nodeId));
      if (reference.nodeClass !== NodeClass.Object || this.visited.has(id.toString())) continue;
      this.visited.add(id.toString());
      if (nodeId === object.id && GROUPS.has(nameOf(reference))) await this.expand(object, id);
      else
        object.children.push({
          id,
          path: [...object.path, nameOf(reference)],
          variables: [],
          methods: [],
          children: [],
        });
    }
  }
}
