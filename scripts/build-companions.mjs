// Compiles companion packages, by default all. It needs none of their own dependencies.
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';

const folder = join(import.meta.dirname, '../companions');

export const companions = readdirSync(folder);

export async function buildCompanions(names = companions) {
  for (const name of names) {
    const [outbase, outdir] = ['src', 'dist'].map((part) => join(folder, name, part));
    rmSync(outdir, { recursive: true, force: true });
    await build({
      entryPoints: [`${outbase}/**/*.ts`],
      outbase,
      outdir,
      format: 'cjs',
      platform: 'node',
      target: 'node20',
      sourcemap: true,
      logLevel: 'warning',
    });
  }
}

if (process.argv[1] === import.meta.filename) await buildCompanions(process.argv[2] && process.argv.slice(2));
