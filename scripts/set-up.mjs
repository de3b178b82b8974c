// Installs what is missing or out of date, then builds. With --all it installs the Node 22 peers too.
import { execSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';

const changedAt = (file) => statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;

for (const folder of ['.', 'test', ...(process.argv.includes('--all') ? ['test/node-22'] : [])]) {
  if (changedAt(join(folder, 'node_modules/.package-lock.json')) >= changedAt(join(folder, 'package-lock.json')))
    continue;
  console.log(`Installing the packages of ${join(folder, 'package.json')}`);
  execSync('npm ci --include=dev --no-audit --no-fund', { cwd: folder, stdio: 'inherit' });
}
await import('./build.mjs');
