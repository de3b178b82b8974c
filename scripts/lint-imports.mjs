// A lint rule for the direction of imports. Unlike `no-restricted-imports`, it resolves paths and sees lazy loads.
import { dirname, join, relative, resolve, sep } from 'node:path';

const root = join(import.meta.dirname, '..');

/** What each layer of `src/` may import, besides `errors`, `limits`, `support/` and `api/`. */
const layers = {
  support: [],
  td: [],
  net: [],
  schema: ['td'],
  codecs: ['td', 'schema'],
  security: ['td', 'net'],
  bindings: ['td', 'schema', 'codecs', 'security', 'net'],
  consumer: ['td', 'schema', 'codecs', 'security', 'net', 'bindings', 'discovery'],
  discovery: ['td', 'schema', 'codecs', 'security', 'net', 'bindings'],
  host: ['td', 'schema', 'codecs', 'security', 'net', 'bindings', 'consumer', 'discovery'],
};

const PACK = '@thingwire/node-red-wot';
const LIST = 'src/integrations';
const ONLY_INTERFACE = 'An integration imports only src/index.ts, its own folder, Node and libraries.';
const ONLY_TYPES = 'A companion imports only the types of @thingwire/node-red-wot, its own folder, Node and libraries.';

/** The path from the project's root, without extension or `/index`. */
const moduleAt = (path) =>
  relative(root, path)
    .replaceAll(sep, '/')
    .replace(/(\.[cm]?[jt]s)?$/, '')
    .replace(/\/index$/, '');
const isWithin = (module, folder) => module === folder || module.startsWith(`${folder}/`);

/** A companion does not load the pack, which may be installed in another folder. */
function companionFaultOf(file, name, specifier, isType) {
  if (specifier?.startsWith('@thingwire/')) return isType && specifier === PACK ? undefined : ONLY_TYPES;
  if (specifier !== undefined && !/^[./]/.test(specifier)) return undefined;
  const isOwn = specifier && isWithin(moduleAt(resolve(dirname(file), specifier)), `companions/${name}`);
  return isOwn ? undefined : ONLY_TYPES;
}

/** Why the file may not import this, if it may not. The specifier is undefined where it is computed. */
function faultOf(file, specifier, isType) {
  const from = moduleAt(file);
  const [top, layer, integration] = from.split('/');
  if (top === 'companions') return companionFaultOf(file, layer, specifier, isType);
  const isIntegration = isWithin(from, LIST) && from !== LIST;
  if (specifier === undefined) return isIntegration ? `${ONLY_INTERFACE} Write the path out.` : undefined;
  if (top === 'src' && /^@?node-red/.test(specifier)) return 'src/ runs without Node-RED.';
  if (!/^[./]/.test(specifier))
    return isIntegration && specifier.startsWith('@thingwire/') ? ONLY_INTERFACE : undefined;

  const to = moduleAt(resolve(dirname(file), specifier));
  if (isIntegration) return to === 'src' || isWithin(to, `${LIST}/${integration}`) ? undefined : ONLY_INTERFACE;
  // A simulated device may share its make's wire format, where another's client checks that.
  if (isWithin(from, 'demo/home') && isWithin(to, `${LIST}/${integration}`)) return undefined;
  if (from !== LIST && to !== LIST && isWithin(to, LIST))
    return 'Import integrations only by src/integrations/index.ts.';
  if (top !== 'src') return undefined;
  const [toTop, toLayer] = to.split('/');
  if (toTop === 'nodes') return 'src/ runs without Node-RED.';
  const isBarred = layers[layer] && layers[toLayer] && ![layer, 'support', ...layers[layer]].includes(toLayer);
  return isBarred ? `${layer}/ lies below ${toLayer}/.` : undefined;
}

export const importDirection = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const check = (node) => {
      if (!node) return;
      const isType = node.parent.importKind === 'type' || node.parent.type === 'TSImportType';
      const message = faultOf(context.filename, typeof node.value === 'string' ? node.value : undefined, isType);
      if (message) context.report({ node, message });
    };
    return {
      'ImportDeclaration, ExportAllDeclaration, ExportNamedDeclaration, ImportExpression, TSImportType': (node) =>
        check(node.source),
      TSExternalModuleReference: (node) => check(node.expression),
      'CallExpression[callee.name="require"], CallExpression[callee.property.name="require"]': (node) =>
        check(node.arguments[0]),
    };
  },
};
