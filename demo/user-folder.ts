// The folder in which the demo's Node-RED keeps its settings and flows.
import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { JsonObject } from '../src/support/json';

function read(file: string): string | undefined {
  return existsSync(file) ? readFileSync(file, 'utf8') : undefined;
}

/** The link is made afresh, since the checkout may have moved. */
export function linkPackage(userDir: string, name: string, folder: string): void {
  const link = join(userDir, 'node_modules', name);
  mkdirSync(dirname(link), { recursive: true });
  rmSync(link, { force: true, recursive: true });
  symlinkSync(folder, link, 'junction');
}

export function writeSettings(userDir: string, settings: JsonObject): void {
  const secretFile = join(userDir, 'credential-secret');
  const credentialSecret = read(secretFile) ?? randomBytes(32).toString('hex');
  writeFileSync(secretFile, credentialSecret, { mode: 0o600 });
  const text = JSON.stringify({ ...settings, credentialSecret, flowFile: 'flows.json' }, null, 2);
  const source = `// npm start writes this file each time.\nmodule.exports = ${text};\n`;
  writeFileSync(join(userDir, 'settings.js'), source, { mode: 0o600 });
}

/** Leaves the flows alone once the user has changed them. */
export function writeStarterFlow(userDir: string, flow: JsonObject[]): void {
  const [flows, original] = [join(userDir, 'flows.json'), join(userDir, 'starter-flow.json')];
  if (existsSync(flows) && read(flows) !== read(original)) return;
  for (const file of [flows, original]) writeFileSync(file, JSON.stringify(flow, null, 2));
}
