// What the TypeScript sources import and declare, read with the compiler's parser and without checking types.
const fs = require('node:fs');
const path = require('node:path').posix;
const ts = require('typescript');

const TYPE_DECLARATIONS = [
  ts.isClassDeclaration,
  ts.isEnumDeclaration,
  ts.isInterfaceDeclaration,
  ts.isTypeAliasDeclaration,
];

/** The text of every TypeScript file in some folders, by its path from `root`. */
function readSources(root, folders) {
  const files = folders
    .flatMap((folder) =>
      fs.readdirSync(path.join(root, folder), { recursive: true }).map((file) => `${folder}/${file}`),
    )
    .map((file) => file.replaceAll('\\', '/'))
    .filter((file) => file.endsWith('.ts'));
  return new Map(files.sort().map((file) => [file, fs.readFileSync(path.join(root, file), 'utf8')]));
}

/** The module that a node names in `import`, `export from`, `import()` or `require()`, as a value or as a type. */
function specifierOf(node) {
  if (ts.isImportDeclaration(node) || ts.isExportDeclaration(node)) return node.moduleSpecifier;
  if (ts.isExternalModuleReference(node)) return node.expression;
  if (ts.isImportTypeNode(node)) return node.argument.literal;
  if (!ts.isCallExpression(node)) return undefined;
  const { kind, text } = node.expression;
  return kind === ts.SyntaxKind.ImportKeyword || text === 'require' ? node.arguments[0] : undefined;
}

/** By file: the other `sources` that it `imports`, and the `types` that it declares at its top level. */
function sourceGraph(sources) {
  const describe = (file, text) => {
    const tree = ts.createSourceFile(file, text, ts.ScriptTarget.Latest);
    const imports = new Set();
    const visit = (node) => {
      const specifier = specifierOf(node)?.text;
      if (specifier?.startsWith('.')) {
        const base = path.join(path.dirname(file), specifier).replace(/\.js$/, '');
        const target = ['.ts', '.d.ts', '/index.ts']
          .map((end) => path.normalize(base + end))
          .find((each) => sources.has(each));
        if (target) imports.add(target);
      }
      ts.forEachChild(node, visit);
    };
    visit(tree);
    // A .d.ts file adds to other people's types, by repeating their names.
    const statements = tree.isDeclarationFile ? [] : tree.statements;
    const types = statements.filter((node) => node.name && TYPE_DECLARATIONS.some((is) => is(node)));
    return { imports: [...imports], types: [...new Set(types.map(({ name }) => name.text))] };
  };
  return new Map([...sources].map(([file, text]) => [file, describe(file, text)]));
}

/** Import cycles, each as `a -> b -> a`. There is at least one for any set of files that import each other. */
function cyclesOf(graph) {
  const cycles = [];
  const finished = new Set();
  const visit = (file, chain) => {
    if (chain.includes(file)) cycles.push([...chain.slice(chain.indexOf(file)), file].join(' -> '));
    else if (!finished.has(file)) {
      for (const target of graph.get(file).imports) visit(target, [...chain, file]);
      finished.add(file);
    }
  };
  for (const file of graph.keys()) visit(file, []);
  return cycles;
}

/** Each name that several files give to a type, as `Name: a, b`. */
function repeatedTypeNames(graph) {
  const filesByName = new Map();
  for (const [file, { types }] of graph)
    for (const name of types) filesByName.set(name, [...(filesByName.get(name) ?? []), file]);
  return [...filesByName]
    .filter(([, files]) => files.length > 1)
    .map(([name, files]) => `${name}: ${files.join(', ')}`);
}

module.exports = { cyclesOf, readSources, repeatedTypeNames, sourceGraph };
