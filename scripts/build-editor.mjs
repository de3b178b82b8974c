import { cpSync, existsSync } from 'node:fs';

export async function buildEditor() {
  // Node-RED looks for a module's icons beside its node files.
  if (existsSync('icons')) cpSync('icons', 'dist/nodes/wot-thing/icons', { recursive: true });
}
