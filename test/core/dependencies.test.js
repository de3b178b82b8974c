const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { isBuiltin } = require('node:module');
const path = require('node:path');
const { dependencies, devDependencies } = require('../../package.json');

const root = path.join(__dirname, '../..');
const SPECIFIER = /(?:\bfrom |\bimport |\b(?:require|require\.resolve|import)\(\s*)['"`]([^.'"`\s][^'"`\s]*)['"`]/g;
const EXACT_VERSION = /^\d+\.\d+\.\d+(-[\w.-]+)?$/;

/** The paths inside packages that a source text loads, where a later release of the package could move them. */
function unpinnedPaths(text, versions) {
  const specifiers = [...text.matchAll(SPECIFIER)].map(([, specifier]) => specifier);
  return specifiers.filter((specifier) => {
    const [, name, inside] = /^((?:@[^/]+\/)?[^/]+)(\/.*)?$/.exec(specifier) ?? [];
    return inside && !isBuiltin(specifier) && !EXACT_VERSION.test(versions[name]);
  });
}

describe('Libraries', () => {
  it('are told apart by how they are loaded and pinned', () => {
    const text = `import a from 'loose'; import b from '@scope/loose'; import c from './own/file';
      import { d } from "loose/lib/d"; require('@scope/loose/e'); import('pinned/f'); require('node:fs/promises');`;
    const versions = { loose: '^1.0.0', '@scope/loose': '~1.0.0', pinned: '1.0.0' };
    assert.deepEqual(unpinnedPaths(text, versions), ['loose/lib/d', '@scope/loose/e']);
  });

  it('are used through their entry point, or pinned to an exact version', () => {
    const files = ['src', 'nodes', 'demo'].flatMap((folder) =>
      fs.readdirSync(path.join(root, folder), { recursive: true }).map((file) => path.join(folder, file)),
    );
    const sources = files.filter((file) => file.endsWith('.ts'));
    assert.ok(sources.includes(path.join('src', 'net', 'http', 'pool.ts')));
    const found = sources.flatMap((file) =>
      unpinnedPaths(fs.readFileSync(path.join(root, file), 'utf8'), { ...dependencies, ...devDependencies }).map(
        (inner) => `${file}: ${inner}`,
      ),
    );
    assert.deepEqual(found, []);
  });

  it("include undici only once it is needed, and Node's own fetch keeps its dispatcher", () => {
    const script = `
      const { HttpClient } = require('./dist/src/net/http/client');
      const isLoaded = () => require.resolve('undici') in require.cache;
      const url = 'http://127.0.0.1/';
      const loaded = [true, false].map((lenient) => {
        new HttpClient({ form: { href: url }, security: {}, network: {}, lenient }).targetOf(url);
        return isLoaded();
      });
      const { Agent, getGlobalDispatcher } = require('undici');
      console.log(JSON.stringify([...loaded, getGlobalDispatcher() instanceof Agent]));`;
    assert.deepEqual(JSON.parse(execFileSync(process.execPath, ['-e', script], { cwd: root })), [false, true, false]);
  });
});
