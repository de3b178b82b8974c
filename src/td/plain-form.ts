import type { Form, Operation } from './thing';

/** A form for an address that no TD describes, such as a TD's own URL. It uses whatever credentials it is asked for. */
export function plainForm(href: string, op: Operation, members: Partial<Form> = {}): Form {
  return {
    href,
    scheme: href.slice(0, Math.max(href.indexOf('://'), 0)).toLowerCase(),
    variables: [],
    ops: [op],
    contentType: 'application/json',
    responseContentType: 'application/json',
    additionalResponses: [],
    contentCoding: undefined,
    subprotocol: undefined,
    security: [[{ definition: 'auto', scheme: 'auto' }]],
    scopes: [],
    terms: {},
    mapping: undefined,
    propertyNames: undefined,
    problem: undefined,
    ...members,
  };
}
