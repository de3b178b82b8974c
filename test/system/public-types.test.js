const assert = require('node:assert/strict');
const fs = require('node:fs');
const { createRequire } = require('node:module');
const path = require('node:path');
const { writeExample } = require('../support/integration-package');
const { root } = require('../support/node-red');
const { temporaryFolder } = require('../support/programs');

const PACK = '@thingwire/node-red-wot';

const USER = `
import { apiVersion, type Integration, WotError } from '${PACK}';
export const good: Integration = { name: 'good', apiVersion };
export const error: Error = new WotError('rejected', 'no');
export const nameless: Integration = { apiVersion: 1 };
export const unknownCode = new WotError('broken', 'no');
`;

function projectWith(links) {
  const project = temporaryFolder();
  for (const [name, target] of Object.entries(links)) {
    fs.mkdirSync(path.dirname(path.join(project, 'node_modules', name)), { recursive: true });
    fs.symlinkSync(target, path.join(project, 'node_modules', name));
  }
  return project;
}

describe('the package, in an outside project', () => {
  it('gives the public interface to require', () => {
    const project = projectWith({ [PACK]: root });
    const { apiVersion, WotError } = createRequire(path.join(project, 'index.js'))(PACK);
    assert.ok(fs.readFileSync(path.join(root, 'docs/integrations.md'), 'utf8').includes(`version is ${apiVersion}.`));
    assert.equal(new WotError('rejected', 'no').code, 'rejected');
  });

  it("has types that need only @types/node, and that the manual's example fits @slow", async function () {
    this.timeout(180000);
    const ts = require('typescript');
    const project = writeExample(projectWith({ '@types/node': path.join(root, 'node_modules/@types/node') }));
    const installed = path.join(project, 'node_modules', PACK);
    (await import('../../scripts/build-types.mjs')).buildTypes(path.join(installed, 'dist'));
    fs.copyFileSync(path.join(root, 'package.json'), path.join(installed, 'package.json'));
    fs.writeFileSync(path.join(project, 'user.mts'), USER);
    const settings = {
      strict: true,
      exactOptionalPropertyTypes: true,
      module: 'node16',
      lib: ['es2022'],
      types: ['node'],
      typeRoots: ['node_modules/@types'],
      checkJs: true,
      noEmit: true,
    };
    const { options } = ts.convertCompilerOptionsFromJson(settings, project);
    const program = ts.createProgram([path.join(project, 'user.mts'), path.join(project, 'integration.js')], options);
    const errors = ts.getPreEmitDiagnostics(program).map(({ file, messageText }) => {
      return `${path.basename(file?.fileName ?? '')}: ${ts.flattenDiagnosticMessageText(messageText, ' ')}`;
    });
    assert.equal(errors.length, 2, errors.join('\n'));
    assert.match(errors[0], /^user\.mts: Property 'name' is missing/);
    assert.match(errors[1], /^user\.mts: .*"broken".*ErrorCode/);
  });

  it('has source maps that hold their sources, under relative paths', () => {
    const compiled = fs.readdirSync(path.join(root, 'dist'), { recursive: true });
    const scripts = compiled.filter((file) => file.endsWith('.js') && !file.includes('libraries'));
    for (const file of [...scripts.map((script) => `dist/${script}.map`), 'resources/editor.js.map']) {
      const { sources, sourcesContent } = JSON.parse(fs.readFileSync(path.join(root, file), 'utf8'));
      assert.equal(sourcesContent.filter(Boolean).length, sources.length, file);
      assert.deepEqual(
        sources.filter((source) => path.isAbsolute(source) || source.includes(path.resolve(root))),
        [],
      );
    }
  });
});
