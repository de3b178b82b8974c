// What a session has learnt about the server's nodes. Namespace indexes hold only for one session.
import {
  AttributeIds,
  BrowseDirection,
  coerceNodeId,
  DataType,
  getExtensionObjectConstructor,
  makeBrowsePath,
  NodeId,
  resolveNodeId,
  VariableIds,
} from 'node-opcua-client';
import { invalidForm, isGood, statusError, UaError } from './errors';
import { joinNodeId, type NodeName, splitNodeId } from './href';
import type { UaServices } from './services';
import type { StructureType } from './structures';

/** The data type of a variable or an argument. */
export interface ValueType {
  readonly id: NodeId;
  /** The type that it is encoded as. `Variant` stands for an abstract one, such as Number. */
  readonly builtIn: DataType;
  /** -1 for a scalar, above 0 for so many dimensions, and otherwise open (OPC 10000-3, 5.6.2). */
  readonly rank: number;
}

const [ANY_STRUCTURE, ENUMERATION] = [22, 29];
const DEEPEST_TYPE = 32;
const MOST_CACHED = 100_000;

export class UaNodes {
  namespaces: readonly string[] = [];
  private readonly known = new Map<string, Promise<unknown>>();
  private reading: Promise<void> | undefined;

  constructor(private readonly services: UaServices) {}

  /** Keeps what `find` gives for as long as the session lasts. A failure is not kept. */
  cached<T>(key: string, find: () => Promise<T>): Promise<T> {
    let found = this.known.get(key) as Promise<T> | undefined;
    if (found) return found;
    if (this.known.size >= MOST_CACHED) this.known.clear();
    this.known.set(key, (found = find()));
    found.catch(() => this.known.delete(key));
    return found;
  }

  readNamespaces(): Promise<void> {
    return (this.reading ??= this.services
      .attribute<string[] | null>(`i=${VariableIds.Server_NamespaceArray}`)
      .then((namespaces) => void (this.namespaces = Array.isArray(namespaces) ? namespaces : []))
      .finally(() => (this.reading = undefined)));
  }

  /** Forgets it all, since a server may change its nodes while it runs. */
  refresh(): Promise<void> {
    this.known.clear();
    return this.readNamespaces();
  }

  /** With its namespace's URI, since an index may change when the server restarts. */
  textOf(id: NodeId): string {
    const identifier = new NodeId(id.identifierType, id.value, 0).toString().replace(/^ns=0;/, '');
    return joinNodeId({ namespace: (id.namespace > 0 && this.namespaces[id.namespace]) || id.namespace, identifier });
  }

  /** Undefined for what is no node id on this server. */
  parse(text: string): NodeId | undefined {
    const { namespace = -1, identifier = '' } = splitNodeId(text) ?? {};
    const index = typeof namespace === 'string' ? this.namespaces.indexOf(namespace) : namespace;
    if (index < 0 || index > 0xffff || /^i=(?!\d{1,10}$)/.test(identifier)) return undefined;
    // The library's parser stops at a semicolon.
    if (identifier.startsWith('s=')) return new NodeId(NodeId.NodeIdType.STRING, identifier.slice(2), index);
    try {
      return coerceNodeId(`ns=${index};${identifier.replace(/^g=\{(.*)\}$/, 'g=$1')}`);
    } catch {
      return undefined;
    }
  }

  resolve(name: NodeName): Promise<NodeId> {
    if (typeof name === 'string') return this.cached(name, () => this.resolveText(name));
    return this.cached(`path ${name.root} ${name.path}`, async () => {
      const id = await this.follow(await this.resolve(name.root), name.path);
      if (id) return id;
      throw new UaError('rejected', `the server has nothing at the browse path ${name.path}`, {
        cause: { status: 'BadNoMatch' },
      });
    });
  }

  /** Undefined where the path leads nowhere. */
  async follow(root: NodeId, path: string): Promise<NodeId | undefined> {
    const { statusCode, targets } = await this.services.translate(pathFrom(root, path));
    if (!isGood(statusCode) && statusCode.name !== 'BadNoMatch') throw statusError(statusCode);
    const target = targets?.[0]?.targetId;
    return target && new NodeId(target.identifierType, target.value, target.namespace);
  }

  typeOfVariable(variable: NodeId): Promise<ValueType> {
    const { services } = this;
    return this.cached(`variable ${variable.toString()}`, async () => {
      const [id, rank] = await Promise.all([
        services.attribute<NodeId>(variable, AttributeIds.DataType),
        services.attribute<number>(variable, AttributeIds.ValueRank),
      ]);
      return { id, builtIn: await this.builtInOf(id), rank };
    });
  }

  forgetTypeOf(variable: NodeId): void {
    this.known.delete(`variable ${variable.toString()}`);
  }

  async builtInOf(dataType: NodeId): Promise<DataType> {
    const root = await this.rootOf(dataType);
    if (root === ENUMERATION) return DataType.Int32;
    return root > 0 && root < Number(DataType.Variant) ? root : DataType.Variant;
  }

  /** Undefined where the server does not say how it is encoded. */
  structureOf(dataType: NodeId): Promise<StructureType | undefined> {
    const { connection, session } = this.services;
    return this.cached(`structure ${dataType.toString()}`, async () => {
      if (dataType.namespace === 0 && dataType.value === ANY_STRUCTURE) return undefined;
      const found = getExtensionObjectConstructor(session, dataType).catch(() => undefined);
      return (await connection.during(found)) as StructureType | undefined;
    });
  }

  async isEnumeration(dataType: NodeId): Promise<boolean> {
    return (await this.rootOf(dataType)) === ENUMERATION;
  }

  /** The number of the standard type that it derives from, up to Enumeration. 0 where there is none. */
  private rootOf(dataType: NodeId): Promise<number> {
    return this.cached(`type ${dataType.toString()}`, async () => {
      let id: NodeId | undefined = dataType;
      for (let depth = 0; id && depth < DEEPEST_TYPE; depth++) {
        if (id.namespace === 0 && typeof id.value === 'number' && id.value <= ENUMERATION) return id.value;
        const description = { nodeId: id, referenceTypeId: 'HasSubtype', browseDirection: BrowseDirection.Inverse };
        const [parent] = await this.services.browse(description);
        id = parent?.nodeId;
      }
      return 0;
    });
  }

  private async resolveText(text: string): Promise<NodeId> {
    const namespace = splitNodeId(text)?.namespace;
    // A server may add a namespace while it runs.
    if (typeof namespace === 'string' && !this.namespaces.includes(namespace)) {
      await this.readNamespaces();
      if (!this.namespaces.includes(namespace)) {
        const cause = { status: 'BadNodeIdUnknown' };
        throw new UaError(
          'rejected',
          `the server has no namespace ${namespace}; check that the TD is for this server`,
          { cause },
        );
      }
    }
    const id = this.parse(text) ?? wellKnown(text);
    if (!id)
      throw invalidForm(`${JSON.stringify(text)} is no node id; write one like ns=1;s=Name or nsu=urn:plant;i=35`);
    return id;
  }
}

/** node-wot's TDs name standard nodes, such as `ObjectsFolder`. */
function wellKnown(name: string): NodeId | undefined {
  try {
    return /^\w+$/.test(name) ? resolveNodeId(name) : undefined;
  } catch {
    return undefined;
  }
}

function pathFrom(root: NodeId, path: string): ReturnType<typeof makeBrowsePath> {
  try {
    return makeBrowsePath(root, path);
  } catch {
    throw invalidForm(`${JSON.stringify(path)} is no browse path; write one like /Objects/1:Machine/1:Speed`);
  }
}
