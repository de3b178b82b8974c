// The admin routes behind the editor. Their handlers load on first use, so that an unattended Node-RED never pays.
import type { NodeAPI } from 'node-red';
import { onIntegrationChange } from '../../src/api/registry';
import type { Thing } from '../../src/td/thing';
import { services } from '../runtime/services';
import { registerCertificateRoutes } from './certificates/routes';
import { Changes } from './changes';
import { route } from './route';
import { registerSidebarRoutes } from './sidebar/routes';
import { registerSignInRoutes } from './sign-in';

const knownThings = (): typeof import('./known-things') => require('./known-things') as typeof import('./known-things');
const palette = (): typeof import('./palette') => require('./palette') as typeof import('./palette');
const descriptions = (): typeof import('./descriptions') =>
  require('./descriptions') as typeof import('./descriptions');
const integrations = (): typeof import('./integrations') =>
  require('./integrations') as typeof import('./integrations');
const testing = (): typeof import('./test-thing') => require('./test-thing') as typeof import('./test-thing');

function publishChanges(RED: NodeAPI): Changes {
  const shared = services(RED);
  const changes = new Changes(RED);
  shared.discovery.things.watch((_change, { id }) => changes.note('ids', id));
  onIntegrationChange(() => changes.noteAll());
  // A Thing's health changes far more often than its TD, and is no reason to describe it again.
  const published = new WeakSet<Thing>();
  shared.watchConfigured((nodeId) => {
    const thing = shared.configured.get(nodeId)?.consumed.thing;
    if (!thing || published.has(thing)) return;
    published.add(thing);
    changes.note('nodes', nodeId);
  });
  return changes;
}

export function registerAdminRoutes(RED: NodeAPI): void {
  const { things } = services(RED).discovery;
  const changes = publishChanges(RED);

  route(RED, 'get', 'integrations', 'read', () => integrations().integrationsView());
  route(RED, 'get', 'things', 'read', (call) => knownThings().listThings(things, call));
  route(RED, 'post', 'things', 'read', (call) => knownThings().listThings(things, call));
  route(RED, 'post', 'things/details', 'read', (call) => knownThings().detailThings(things, call));
  route(RED, 'get', 'palette', 'read', () => palette().paletteSelection(RED, things));
  route(RED, 'post', 'palette', 'write', (call) =>
    palette()
      .chooseForPalette(RED, call)
      .then(() => changes.note()),
  );
  route(RED, 'post', 'describe', 'read', (call) => descriptions().describeThings(RED, call));
  route(RED, 'post', 'fetch', 'write', (call) => descriptions().fetchThing(RED, call));
  route(RED, 'post', 'test', 'write', (call) => testing().testThing(RED, call));
  registerCertificateRoutes(RED);
  registerSignInRoutes(RED);
  registerSidebarRoutes(RED);
}
