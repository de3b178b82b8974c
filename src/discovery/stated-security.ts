import type { Reply } from '../bindings/binding';
import { normalise } from '../td/normalise';
import { parseDocument } from '../td/text';
import type { Form } from '../td/thing';
import { isDescription } from './listing';
import { sameOrigin } from './urls';

/**
 * The security that a server's own TD, read at `url`, asks for. Undefined unless it needs an API key or a client's
 * token, for which nothing but a TD says where the key goes or where tokens are had.
 */
export function statedSecurity(reply: Reply, url: string): Form['security'] | undefined {
  // A TD from elsewhere could have the client's secret sent to a token endpoint of its own.
  if (!sameOrigin(reply.url ?? url, url)) return undefined;
  const document = parseDocument(reply.body ?? '', reply.contentType);
  if (!isDescription(document)) return undefined;
  const { properties, forms } = normalise(document, { url });
  const [form] = properties.get('things')?.forms ?? [...forms, ...[...properties.values()].flatMap((own) => own.forms)];
  const isStated = form?.security.flat().some(({ scheme, flow }) => scheme === 'apikey' || flow === 'client');
  return isStated ? form?.security : undefined;
}
