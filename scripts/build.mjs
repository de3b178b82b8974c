// Compiles the runtime file by file, so that each protocol still loads on first use. `npm run typecheck` checks types.
// With --types, it also writes the declarations of the public interface, which takes some seconds.
import { cpSync, existsSync, readdirSync, rmSync } from 'node:fs';
import { join, sep } from 'node:path';
import { build } from 'esbuild';
import { buildCompanions } from './build-companions.mjs';
import { buildEditor } from './build-editor.mjs';
import { buildLibraries } from './build-libraries.mjs';

const isEditorCode = (file) => file.split(sep).some((part) => part === 'editor' || part === 'editor.ts');

const files = ['src', 'nodes', 'demo']
  .filter((folder) => existsSync(folder))
  .flatMap((folder) => readdirSync(folder, { recursive: true }).map((file) => join(folder, file)))
  .filter((file) => !isEditorCode(file));

rmSync('dist', { recursive: true, force: true });
await build({
  entryPoints: files.filter((file) => file.endsWith('.ts') && !file.endsWith('.d.ts')),
  outbase: '.',
  outdir: 'dist',
  format: 'cjs',
  platform: 'node',
  target: 'node20',
  sourcemap: true,
  logLevel: 'warning',
});
await buildLibraries();
for (const file of files.filter((file) => file.endsWith('.json') || /locales.*\.html$/.test(file))) {
  cpSync(file, join('dist', file));
}
await buildEditor();
await buildCompanions();
if (process.argv.includes('--types')) (await import('./build-types.mjs')).buildTypes('dist');
