// Runs on Node 22. esphome-client lists a device, sends the commands it is given, and prints what it saw as JSON.
import { setTimeout as sleep } from 'node:timers/promises';
import { openEspHomeClient } from '../../node-22/node_modules/esphome-client/dist/index.js';

const { port, psk, stateCount, commands } = JSON.parse(process.argv[2]);
const logger = { debug() {}, info() {}, warn: console.error, error: console.error };
const client = await openEspHomeClient({ host: '127.0.0.1', port, psk, logger });
for (let turn = 0; turn < 500 && client.snapshot().size < stateCount; turn++) await sleep(20);
const states = Object.fromEntries(client.snapshot());
console.log(JSON.stringify({ info: client.deviceInfo(), entities: client.getEntitiesWithIds(), states }));
for (const [id, options] of commands) client.command(id, options);
await client.disconnectAsync();
