// Installs the pack as a user would, from a tarball and from a git URL, into the folder that THINGWIRE_INSTALLS names.
// This needs the registry, so it runs before the tests, which have no network. The git install takes the last commit.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { companions } from './build-companions.mjs';

const folder = process.env.THINGWIRE_INSTALLS;
if (!folder) throw new Error('Set THINGWIRE_INSTALLS to an empty folder outside the checkout.');

const npmWith =
  (env) =>
  (cwd, ...args) =>
    execFileSync('npm', args, {
      cwd,
      env: { ...process.env, ...env },
      encoding: 'utf8',
      stdio: ['ignore', 'pipe', 'inherit'],
    });
const npm = npmWith({});
const packed = (cwd) =>
  join(folder, npm(cwd, 'pack', '--silent', '--pack-destination', folder).trim().split('\n').at(-1));

mkdirSync(folder, { recursive: true });
for (const [kind, source] of Object.entries({ tarball: packed('.'), git: `git+${pathToFileURL('.')}` })) {
  const userDir = join(folder, kind);
  mkdirSync(userDir);
  writeFileSync(join(userDir, 'package.json'), '{ "name": "node-red-project", "private": true }\n');
  console.log(`From the ${kind}: ${npm(userDir, 'install', '--omit=dev', '--no-audit', '--no-fund', source).trim()}`);
}

// The tests install the companions' tarballs by themselves, from this cache. npm picks other versions for Node 22.
const tarballs = companions.map((name) => packed(join('companions', name)));
for (const bin of [dirname(process.execPath), resolve('test/node-22/node_modules/node/bin')]) {
  const scratch = join(folder, 'scratch');
  cpSync(join(folder, 'tarball'), scratch, { recursive: true, verbatimSymlinks: true });
  const env = { npm_config_cache: join(folder, 'cache'), PATH: bin + delimiter + process.env.PATH };
  console.log(
    `The companions: ${npmWith(env)(scratch, 'install', '--omit=dev', '--no-audit', '--no-fund', ...tarballs).trim()}`,
  );
  rmSync(scratch, { recursive: true });
}
