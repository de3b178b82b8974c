import type { JsonObject } from '../src/support/json';
import type { DemoThings } from './things/demo-things';

const TAB = 'demo-tab';

const WELCOME = `The palette on the left begins with a category for each demo Thing. Click a title to unfold it.

Drag **write Brightness** from *Demo Lamp* into this flow, wire an inject node with a number to it, and deploy.

**Import > Examples** has more flows for these Things.`;

function inject(id: string, name: string, payload: unknown, y: number, to: string): JsonObject {
  const value = { props: [{ p: 'payload' }], payload: JSON.stringify(payload), payloadType: 'json' };
  return { id, type: 'inject', name, ...value, repeat: '', crontab: '', once: false, x: 150, y, wires: [[to]] };
}

/** Shows its value beneath the node, so that the flow is alive without the debug sidebar. */
function display(id: string, name: string, y: number, statusVal = 'payload'): JsonObject {
  const output = { active: true, tosidebar: false, tostatus: true, statusVal, statusType: 'msg' };
  return { id, type: 'debug', name, ...output, complete: 'payload', targetType: 'msg', x: 660, y, wires: [] };
}

function interaction(verb: string, thing: string, affordance: string, y: number, wires: string[][]): JsonObject {
  const target = { thing: `demo-${thing}`, affordance, affordanceType: 'name' };
  return { id: `${verb}-${affordance}`, type: `wot-${verb}`, schemaVersion: 1, ...target, x: 400, y, wires };
}

/** The flow that greets a newcomer. `descriptions` holds the TD of each demo Thing as text. */
export function starterFlow(urls: DemoThings['urls'], descriptions: Record<string, string>): JsonObject[] {
  const things = Object.entries(urls).map(([name, url]) => {
    const td = descriptions[name] ?? '';
    const { id: thingId, title } = JSON.parse(td) as JsonObject;
    return { id: `demo-${name}`, type: 'wot-thing', schemaVersion: 1, name: title, thingId, url, td };
  });
  const nodes = [
    {
      id: 'welcome',
      type: 'comment',
      name: 'Click Demo Lamp in the palette, and drag an entry here',
      info: WELCOME,
      x: 270,
      y: 40,
      wires: [],
    },
    interaction('observe', 'thermostat', 'temperature', 120, [['show-temperature']]),
    display('show-temperature', 'temperature', 120),
    inject('dim', 'dim', 10, 200, 'write-brightness'),
    inject('bright', 'bright', 80, 240, 'write-brightness'),
    interaction('write', 'lamp', 'brightness', 220, [[]]),
    interaction('observe', 'lamp', 'brightness', 300, [['show-brightness']]),
    display('show-brightness', 'brightness', 300),
    inject('five-pages', 'five pages', { pages: 5 }, 380, 'invoke-print'),
    interaction('invoke', 'printer', 'print', 380, [[], ['show-job']]),
    display('show-job', 'print job', 380, 'payload.status'),
  ];
  return [{ id: TAB, type: 'tab', label: 'Demo' }, ...things, ...nodes.map((node) => ({ ...node, z: TAB }))];
}
