// The routes for certificates, as docs/certificates.md has them. Their handlers load on first use.
import type { NodeAPI } from 'node-red';
import { problemOf, route } from '../route';

const handlers = (): typeof import('./handlers') => require('./handlers') as typeof import('./handlers');

export function registerCertificateRoutes(RED: NodeAPI): void {
  route(RED, 'get', 'certificates', 'read', () => handlers().certificatesView());
  route(RED, 'post', 'certificates/trust', 'write', ({ body }) => handlers().trust(RED, body));
  route(RED, 'post', 'certificates/forget', 'write', ({ body }) => handlers().forget(RED, body));
  // The editor takes it as JSON, since a link would not carry the user's token.
  route(RED, 'post', 'certificates/client', 'read', ({ body }) => handlers().clientCertificate(body.integration));
  RED.httpAdmin.get('/wot/certificates/client', RED.auth.needsPermission('wot.read'), (request, response) => {
    response.set('cache-control', 'no-store');
    handlers()
      .clientCertificate(request.query.integration)
      .then(({ der, fileName }) =>
        response.attachment(fileName).type('application/pkix-cert').send(Buffer.from(der, 'base64')),
      )
      .catch((error: unknown) => response.status(400).json(problemOf(error)));
  });
}
