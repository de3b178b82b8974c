// Prints every name that src/index.ts exports, with its type and all the types of ours that it reaches.
// After a change that is meant: node scripts/api-report.mjs > api-report.txt
import { join } from 'node:path';
import ts from 'typescript';

const root = join(import.meta.dirname, '..');
const entry = process.argv[2] ?? join(root, 'src/index.ts');
const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), ts.sys.readFile);
const { options } = ts.convertCompilerOptionsFromJson(config.compilerOptions, root);
const program = ts.createProgram([entry], { ...options, typeRoots: [join(root, 'node_modules/@types')] });
const checker = program.getTypeChecker();

/** The named types of ours that have been met. It grows while it is walked. */
const reached = new Set();

const isOurs = (symbol) =>
  symbol.declarations?.some((declaration) => !declaration.getSourceFile().fileName.includes('node_modules'));
const isNamed = (symbol) => symbol && symbol.flags & (ts.SymbolFlags.Class | ts.SymbolFlags.Interface);
const hasModifier = (symbol, flag) => symbol.declarations?.some((each) => ts.getCombinedModifierFlags(each) & flag);

function signatureText(signature) {
  const parameters = signature.parameters.map((parameter) => {
    const { valueDeclaration: declaration } = parameter;
    const name = `${declaration.dotDotDotToken ? '...' : ''}${parameter.name}`;
    const mark = checker.isOptionalParameter(declaration) ? '?' : '';
    return `${name}${mark}: ${typeText(checker.getTypeOfSymbol(parameter))}`;
  });
  const generics = signature.typeParameters ? `<${signature.typeParameters.map(typeText).join(', ')}>` : '';
  const predicate = checker.getTypePredicateOfSignature(signature);
  const result = predicate ? `${predicate.parameterName} is ${typeText(predicate.type)}` : undefined;
  return `${generics}(${parameters.join(', ')}) => ${result ?? typeText(signature.getReturnType())}`;
}

function membersOf(type) {
  const properties = checker
    .getPropertiesOfType(type)
    .filter((member) => !hasModifier(member, ts.ModifierFlags.NonPublicAccessibilityModifier))
    // A class inherits what differs between versions of TypeScript's library.
    .filter((member) => !type.isClass() || isOurs(member))
    .map((member) => {
      const prefix = hasModifier(member, ts.ModifierFlags.Readonly) ? 'readonly ' : '';
      const mark = member.flags & ts.SymbolFlags.Optional ? '?' : '';
      return `${prefix}${member.name}${mark}: ${typeText(checker.getTypeOfSymbol(member))}`;
    });
  const indexes = checker
    .getIndexInfosOfType(type)
    .map((info) => `[${typeText(info.keyType)}]: ${typeText(info.type)}`);
  return [...type.getCallSignatures().map(signatureText), ...indexes, ...properties];
}

/** Spells a type out, even if it has a name. */
function structureText(type) {
  if (type.isUnionOrIntersection() && !(type.flags & ts.TypeFlags.Boolean)) {
    const parts = type.types.map((part) => (part.getCallSignatures().length ? `(${typeText(part)})` : typeText(part)));
    const text = parts.sort().join(type.isUnion() ? ' | ' : ' & ');
    return parts.includes('false') && parts.includes('true')
      ? text.replace('false | ', '').replace('true', 'boolean')
      : text;
  }
  if (!(type.flags & ts.TypeFlags.Object)) return checker.typeToString(type);
  const members = membersOf(type);
  return members.length === 1 && type.getCallSignatures().length === 1 ? members[0] : `{ ${members.join('; ')} }`;
}

function typeText(type) {
  const { aliasSymbol } = type;
  // `Pick` and its kin are spelt out, so that a change to a picked member shows.
  const isUtility = aliasSymbol?.declarations.some((each) => program.isSourceFileDefaultLibrary(each.getSourceFile()));
  const symbol = aliasSymbol && !isUtility ? aliasSymbol : isNamed(type.symbol) && type.symbol;
  if (checker.isTupleType(type)) return `[${checker.getTypeArguments(type).map(typeText).join(', ')}]`;
  if (!symbol) return structureText(type);
  if (isOurs(symbol)) reached.add(symbol);
  const given = symbol === aliasSymbol ? type.aliasTypeArguments : type.target && checker.getTypeArguments(type);
  const shown =
    symbol.name === 'Buffer' ? [] : (given ?? []).slice(0, type.target?.typeParameters?.length ?? given?.length);
  return shown.length > 0 ? `${symbol.name}<${shown.map(typeText).join(', ')}>` : symbol.name;
}

function declarationText(symbol) {
  const { name, flags } = symbol;
  if (!(flags & ts.SymbolFlags.Type)) return `const ${name}: ${typeText(checker.getTypeOfSymbol(symbol))}`;
  const type = checker.getDeclaredTypeOfSymbol(symbol);
  if (!(type.flags & ts.TypeFlags.Object)) return `type ${name} = ${structureText(type)}`;
  const isClass = flags & ts.SymbolFlags.Class;
  const constructors = isClass ? checker.getTypeOfSymbol(symbol).getConstructSignatures() : [];
  const lines = [...constructors.map((each) => `new ${signatureText(each)}`), ...membersOf(type)];
  return `${isClass ? 'class' : 'type'} ${name} {\n${lines.map((line) => `  ${line}\n`).join('')}}`;
}

const exported = checker
  .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry)))
  .sort((a, b) => a.name.localeCompare(b.name, 'en'))
  .map((symbol) => [symbol.name, symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol]);
const texts = exported.map(
  ([name, symbol]) => `export ${name === symbol.name ? '' : `as ${name} `}${declarationText(symbol)}`,
);
const others = [];
for (const symbol of reached) if (!exported.some(([, each]) => each === symbol)) others.push(declarationText(symbol));
console.log(
  ['// The public interface, as scripts/api-report.mjs prints it.', ...texts, '// Not exported, but part of the above:']
    .concat(others.sort())
    .join('\n\n'),
);
