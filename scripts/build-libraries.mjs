// Makes CommonJS of the libraries that come only as ES modules. Node 22 before 22.12 cannot `require` those, and
// `import` would make every use of them asynchronous. It also copies the one part of a large library that is used.
import { readFileSync } from 'node:fs';
import { build } from 'esbuild';

const LIBRARIES = ['cborg', 'url-template'];

const PROTOBUF = { name: '@bufbuild/protobuf', file: 'src/integrations/esphome/wire/library' };

const read = (name, file) => readFileSync(`node_modules/${name}/${file}`, 'utf8');

function bundle(name, licence, entry, outfile, sourcemap = false) {
  const { version } = JSON.parse(read(name, 'package.json'));
  return build({
    entryPoints: [entry],
    outfile,
    sourcemap,
    bundle: true,
    format: 'cjs',
    platform: 'node',
    target: 'node20',
    banner: { js: `/*! ${name} ${version}, converted to CommonJS\n\n${licence}*/` },
    preserveSymlinks: true,
    logLevel: 'warning',
  });
}

export async function buildLibraries() {
  for (const name of LIBRARIES) await bundle(name, read(name, 'LICENSE'), name, `dist/src/libraries/${name}.js`);
  // Its two licences are at the top of its files.
  const headerOf = (file) => /^(\/\/.*\n)+/.exec(read(PROTOBUF.name, `dist/esm/wire/${file}.js`))[0];
  const licences = ['binary-encoding', 'varint'].map(headerOf).join('\n');
  // It replaces a compiled file, and so that file's source map too.
  await bundle(PROTOBUF.name, licences, `${PROTOBUF.file}.ts`, `dist/${PROTOBUF.file}.js`, true);
}
