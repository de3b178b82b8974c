// The properties and actions of one object.
import type { DataSchema, JsonObject } from '@thingwire/node-red-wot';
import { AccessLevelFlag, AttributeIds, NodeClass, type NodeId } from 'node-opcua-client';
import { isGood } from '../errors';
import { hrefOf } from '../href';
import { listOf } from '../json';
import { argumentsOf, type MethodArgument } from '../operations';
import type { UaSession } from '../session';
import { FACT_NAMES, factAt, schemaOf, textOf } from './schemas';
import { type AddressSpaceWalk, idOf, isOfClass, isProperty, memberOf, nameOf, type ObjectMember } from './walk';

export interface DescribedMember {
  /** Undefined for what the user may not use. */
  readonly affordance: JsonObject | undefined;
  /** The variables that a structure consists of. */
  readonly parts?: readonly ObjectMember[];
}

function formOf({ nodes }: UaSession, id: NodeId, op: string[]): JsonObject {
  return { href: hrefOf(nodes.textOf(id)), op, contentType: 'application/octet-stream' };
}

/** Undefined where the server has no such attribute. */
async function optional({ services }: UaSession, id: NodeId, attribute: AttributeIds): Promise<unknown> {
  const { statusCode, value } = await services.read(id, attribute);
  return isGood(statusCode) ? (value.value as unknown) : undefined;
}

export async function descriptionOf(session: UaSession, id: NodeId): Promise<string | undefined> {
  return textOf(await optional(session, id, AttributeIds.Description));
}

export async function describeVariable(
  session: UaSession,
  walk: AddressSpaceWalk,
  variable: ObjectMember,
): Promise<DescribedMember> {
  const { id, title } = variable;
  const [type, children, description, ...levels] = await Promise.all([
    session.nodes.typeOfVariable(id),
    walk.childrenOf(id),
    descriptionOf(session, id),
    ...[AttributeIds.AccessLevel, AttributeIds.UserAccessLevel].map((each) => optional(session, id, each)),
  ]);
  const variables = children.filter((each) => isOfClass(each, NodeClass.Variable));
  const isFact = (each: (typeof children)[number]): boolean => FACT_NAMES.has(nameOf(each));
  const facts = variables
    .filter(isFact)
    .map(async (each) => [nameOf(each), await factAt(session, idOf(each))] as const);
  const schema = await schemaOf(session, type, Object.fromEntries(await Promise.all(facts)));
  // A PLC may also list each item of an array.
  const parts = type.rank >= 0 ? [] : variables.filter((each) => !isProperty(each) && !isFact(each));
  const allows = (flag: number): boolean => levels.every((level) => typeof level !== 'number' || (level & flag) !== 0);
  const [reads, writes] = [allows(AccessLevelFlag.CurrentRead), allows(AccessLevelFlag.CurrentWrite)];
  const op = [
    reads && 'readproperty',
    writes && 'writeproperty',
    reads && 'observeproperty',
    reads && 'unobserveproperty',
  ];
  const affordance = {
    title,
    description,
    ...schema,
    '@type': [...listOf(schema['@type']), 'uav:variable'],
    readOnly: !writes,
    writeOnly: reads ? undefined : true,
    observable: reads,
    forms: [
      formOf(
        session,
        id,
        op.filter((each) => each !== false),
      ),
    ],
  };
  return {
    affordance: reads || writes ? affordance : undefined,
    parts: parts.map((each) => memberOf(each, id, variable)),
  };
}

async function schemaOfArguments(session: UaSession, list: readonly MethodArgument[]): Promise<DataSchema | undefined> {
  if (list.length === 0) return undefined;
  const members = list.map(
    async (each) => [each.name, { description: each.description, ...(await schemaOf(session, each)) }] as const,
  );
  return {
    type: 'object',
    properties: Object.fromEntries(await Promise.all(members)),
    required: list.map(({ name }) => name),
  };
}

export async function describeMethod(session: UaSession, { id, title, owner }: ObjectMember): Promise<DescribedMember> {
  const [inputs, outputs, description] = await Promise.all([
    argumentsOf(session, id, 'Input'),
    argumentsOf(session, id, 'Output'),
    descriptionOf(session, id),
  ]);
  const [only] = outputs;
  const affordance = {
    title,
    description,
    '@type': 'uav:method',
    input: await schemaOfArguments(session, inputs),
    output:
      only && outputs.length === 1
        ? { title: only.name, ...(await schemaOf(session, only)) }
        : await schemaOfArguments(session, outputs),
    synchronous: true,
    forms: [{ ...formOf(session, id, ['invokeaction']), 'uav:componentOf': hrefOf(session.nodes.textOf(owner)) }],
  };
  return { affordance };
}
