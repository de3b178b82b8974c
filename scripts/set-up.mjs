// Installs what is missing or out of date, then builds. With --all it installs the Node 22 peers too, and with
// --demo none of the companions' libraries.
import { execSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

const changedAt = (file) => statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;

const folders = ['.', 'test'];
if (!process.argv.includes('--demo')) folders.push(...readdirSync('companions').map((name) => `companions/${name}`));
if (process.argv.includes('--all')) folders.push('test/node-22');

for (const folder of folders) {
  if (changedAt(join(folder, 'node_modules/.package-lock.json')) >= changedAt(join(folder, 'package-lock.json')))
    continue;
  console.log(`Installing the packages of ${join(folder, 'package.json')}`);
  execSync('npm ci --include=dev --no-audit --no-fund', { cwd: folder, stdio: 'inherit' });
}
await import('./build.mjs');
