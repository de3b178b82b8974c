// Read, Write and Call, with the values of a flow.
import {
  type Argument,
  AttributeIds,
  BrowseDirection,
  DataType,
  NodeClassMask,
  type NodeId,
  type Variant,
} from 'node-opcua-client';
import { decodeDataValue, decodeVariant } from './decode';
import { encodeVariant, likelyType } from './encode';
import { invalidForm, invalidInput, isGood, statusError, UaError } from './errors';
import type { UaTarget } from './href';
import { isRecord } from './json';
import type { ValueType } from './nodes';
import type { UaSession } from './session';

export async function readVariable(session: UaSession, { node }: UaTarget, signal: AbortSignal): Promise<unknown> {
  const { services, nodes } = session;
  return decodeDataValue(await services.read(await nodes.resolve(node), AttributeIds.Value, signal), nodes);
}

async function encode({ nodes }: UaSession, type: ValueType, value: unknown, subject: string): Promise<Variant> {
  const { id, rank } = type;
  const builtIn = type.builtIn === DataType.Variant ? likelyType(value, id) : type.builtIn;
  const structure = builtIn === DataType.ExtensionObject ? await nodes.structureOf(id) : undefined;
  return encodeVariant({ builtIn, rank }, value, { nodes, structure }, subject);
}

/** A variable of an abstract type keeps the type of its present value, if that can hold the new one. */
async function encodeFor(session: UaSession, id: NodeId, value: unknown): Promise<Variant> {
  const type = await session.nodes.typeOfVariable(id);
  const encodeAs = (builtIn: DataType): Promise<Variant> =>
    encode(session, { ...type, builtIn }, value, 'the variable');
  if (type.builtIn !== DataType.Variant) return encodeAs(type.builtIn);
  const { dataType } = (await session.services.read(id)).value;
  // A String could hold any number, as its digits.
  if (dataType === DataType.String) return encodeAs(type.builtIn);
  return encodeAs(dataType).catch(() => encodeAs(type.builtIn));
}

export async function writeVariable(
  session: UaSession,
  { node }: UaTarget,
  value: unknown,
  signal: AbortSignal,
): Promise<void> {
  const nodeId = await session.nodes.resolve(node);
  const variant = await encodeFor(session, nodeId, value);
  const status = await session.services.write(
    { nodeId, attributeId: AttributeIds.Value, value: { value: variant } },
    signal,
  );
  // A new program in a PLC may have changed the type.
  if (status.name === 'BadTypeMismatch') session.nodes.forgetTypeOf(nodeId);
  if (!isGood(status)) throw statusError(status);
}

export interface MethodArgument extends ValueType {
  readonly name: string;
  readonly description: string | undefined;
}

export function argumentsOf(
  { services, nodes }: UaSession,
  method: NodeId,
  which: 'Input' | 'Output',
): Promise<MethodArgument[]> {
  return nodes.cached(`${which} ${method.toString()}`, async () => {
    const property = await nodes.follow(method, `.${which}Arguments`);
    const list = property ? await services.attribute<Argument[] | null>(property) : null;
    const names = new Set<string>();
    return Promise.all(
      (Array.isArray(list) ? list : []).map(
        async ({ name: own, description, dataType: id, valueRank: rank }, index) => {
          const name = own && !names.has(own) ? own : `argument${index + 1}`;
          names.add(name);
          return { name, description: description.text || undefined, id, rank, builtIn: await nodes.builtInOf(id) };
        },
      ),
    );
  });
}

function ownerOf({ services, nodes }: UaSession, method: NodeId): Promise<NodeId> {
  return nodes.cached(`owner ${method.toString()}`, async () => {
    const owners = await services.browse({
      nodeId: method,
      referenceTypeId: 'HasComponent',
      browseDirection: BrowseDirection.Inverse,
      nodeClassMask: NodeClassMask.Object,
    });
    // Machines of one type may share a method, and a guess would start the wrong one.
    if (owners.length === 1) return nodes.resolve(nodes.textOf(owners[0]!.nodeId));
    throw invalidForm(
      "the server does not tell which object the method belongs to; name it in the form's uav:componentOf",
    );
  });
}

/** An object by name, an array in order, or for one argument its value. */
function inputsFor(wanted: readonly MethodArgument[], input: unknown): unknown[] {
  const names = wanted.map(({ name }) => name);
  if (names.length === 0) return [];
  const isByName =
    isRecord(input) && Object.keys(input).length === names.length && names.every((name) => Object.hasOwn(input, name));
  if (isByName) return names.map((name) => input[name]);
  if (names.length === 1 && input !== undefined) return [input];
  if (Array.isArray(input) && input.length === names.length) return input;
  throw invalidInput(`the method takes an object with the members ${names.join(', ')}`);
}

/** Several outputs are an object by name. So is a single one where the action's schema says so. */
export async function callMethod(
  session: UaSession,
  { node, object }: UaTarget,
  input: unknown,
  schema: unknown,
  signal: AbortSignal,
): Promise<unknown> {
  const { services, nodes } = session;
  const methodId = await nodes.resolve(node);
  const [inputs, outputs] = await Promise.all([
    argumentsOf(session, methodId, 'Input'),
    argumentsOf(session, methodId, 'Output'),
  ]);
  const objectId = await (object ? nodes.resolve(object) : ownerOf(session, methodId));
  const values = inputsFor(inputs, input);
  const inputArguments = await Promise.all(
    inputs.map((argument, index) => encode(session, argument, values[index], `the argument ${argument.name}`)),
  );
  const { statusCode, inputArgumentResults, outputArguments } = await services.call(
    { objectId, methodId, inputArguments },
    signal,
  );
  if (!isGood(statusCode)) {
    const { code, message, details } = statusError(statusCode);
    const refused = inputs.filter(
      (_, index) => !isGood(inputArgumentResults?.[index] ?? statusCode) && inputArgumentResults?.length,
    );
    throw new UaError(code, message + refused.map(({ name }) => `; it refused the argument ${name}`).join(''), details);
  }
  const results = (outputArguments ?? []).map(
    (variant, index) => [outputs[index]?.name ?? `argument${index + 1}`, decodeVariant(variant, nodes)] as const,
  );
  const [first] = results;
  const isNamed =
    first && isRecord(schema) && isRecord(schema.properties) && Object.hasOwn(schema.properties, first[0]);
  return results.length > 1 || isNamed ? Object.fromEntries(results) : first?.[1];
}
