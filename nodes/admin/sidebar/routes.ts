// The routes behind the Things sidebar. Their handlers load on first use.
import type { NodeAPI } from 'node-red';
import { services } from '../../runtime/services';
import { type AdminRequest, problemOf, route } from '../route';

/** Open editors hear at most this often, in ms, that the status has changed. */
const INTERVAL = 300;

const status = (): typeof import('./status') => require('./status') as typeof import('./status');
const copies = (): typeof import('./td-copies') => require('./td-copies') as typeof import('./td-copies');
const models = (): typeof import('./models') => require('./models') as typeof import('./models');
const identifying = (): typeof import('./identify') => require('./identify') as typeof import('./identify');
const trials = (): typeof import('./source-trial') => require('./source-trial') as typeof import('./source-trial');
const pairing = (): typeof import('./pairing') => require('./pairing') as typeof import('./pairing');
const live = (): typeof import('./live-sessions') => require('./live-sessions') as typeof import('./live-sessions');

/** Every editor gets what is published, whatever its user may see, so this says only that the status changed. */
function publishNews(RED: NodeAPI): void {
  let timer: NodeJS.Timeout | undefined;
  const publish = (): void => {
    timer = undefined;
    RED.comms.publish('wot/status', {}, false);
  };
  const note = (): void => void (timer ??= setTimeout(publish, INTERVAL).unref());
  services(RED).watchConfigured(note);
  services(RED).discovery.watchSources(note);
}

export function registerSidebarRoutes(RED: NodeAPI): void {
  const post = (path: string, permission: 'read' | 'write', handle: (call: AdminRequest) => unknown): void =>
    route(RED, 'post', path, permission, (call) =>
      Promise.resolve(call)
        .then(handle)
        .catch((error: unknown) => ({ problem: problemOf(error) })),
    );

  publishNews(RED);
  route(RED, 'get', 'status', 'read', () => status().runtimeStatus(RED));
  route(RED, 'get', 'models', 'read', () => models().modelChoices());
  post('models/check', 'write', (call) => models().checkAgainstModel(RED, call));
  post('identify', 'write', (call) => identifying().identify(RED, call));
  post('sources/try', 'write', (call) => trials().trySource(RED, call));
  post('sources/pair', 'write', (call) => pairing().tryPairing(RED, call));
  post('inspect', 'read', (call) => copies().inspect(RED, call));
  post('accept-move', 'write', (call) => copies().acceptMove(RED, call));
  post('live/watch', 'read', (call) => live().watchTrusted(RED, call));
  post('live/open', 'write', (call) => live().openAny(RED, call));
  post('live/updates', 'read', (call) => live().takeUpdates(call));
  post('live/call', 'write', (call) => live().callThing(call));
  post('live/report', 'read', (call) => live().reportOn(RED, call));
  post('live/close', 'read', (call) => live().closeSession(call));
}
