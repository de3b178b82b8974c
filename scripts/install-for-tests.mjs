// Installs the pack as a user would, from a tarball and from a git URL, into the folder that THINGWIRE_INSTALLS names.
// This needs the registry, so it runs before the tests, which have no network. The git install takes the last commit.
import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

const folder = process.env.THINGWIRE_INSTALLS;
if (!folder) throw new Error('Set THINGWIRE_INSTALLS to an empty folder outside the checkout.');

const npm = (cwd, ...args) =>
  execFileSync('npm', args, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });

mkdirSync(folder, { recursive: true });
const tarball = npm('.', 'pack', '--silent', '--pack-destination', folder).trim().split('\n').at(-1);
for (const [kind, source] of Object.entries({ tarball: join(folder, tarball), git: `git+${pathToFileURL('.')}` })) {
  const userDir = join(folder, kind);
  mkdirSync(userDir);
  writeFileSync(join(userDir, 'package.json'), '{ "name": "node-red-project", "private": true }\n');
  console.log(`From the ${kind}: ${npm(userDir, 'install', '--omit=dev', '--no-audit', '--no-fund', source).trim()}`);
}
