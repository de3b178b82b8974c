// Writes the declarations of src/index.ts and of the files that they import, and no others.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import ts from 'typescript';

const root = join(import.meta.dirname, '..');

export function buildTypes(outDir) {
  const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), ts.sys.readFile);
  const { options } = ts.convertCompilerOptionsFromJson(config.compilerOptions, root, join(root, 'tsconfig.json'));
  const files = new Set([join(root, 'src/index.ts')]);
  const program = ts.createProgram([...files], {
    ...options,
    noEmit: false,
    declaration: true,
    emitDeclarationOnly: true,
    rootDir: root,
    outDir: resolve(outDir),
  });

  function follow(file, specifier) {
    if (specifier.startsWith('node:')) return;
    // An outside project has only @types/node.
    if (!specifier.startsWith('.')) throw new Error(`The public types must not need ${specifier}, but ${file} does.`);
    files.add(ts.resolveModuleName(specifier, file, options, ts.sys).resolvedModule.resolvedFileName);
  }

  for (const file of files) {
    const { diagnostics } = program.emit(program.getSourceFile(file), (target, text) => {
      mkdirSync(dirname(target), { recursive: true });
      writeFileSync(target, text);
      for (const { fileName } of ts.preProcessFile(text).importedFiles) follow(file, fileName);
    });
    if (diagnostics.length > 0) throw new Error(ts.formatDiagnostics(diagnostics, ts.createCompilerHost(options)));
  }
}
