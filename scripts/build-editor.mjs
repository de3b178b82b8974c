// Writes the HTML files that Node-RED hands to the editor. All editor code travels once, in the plugin's file; a
// node's file holds its template and asks for its own editor.ts to be run.
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { build } from 'esbuild';

const SHARED = 'nodes/editor';
const PLUGIN = 'wot-plugin';

const read = (file) => readFileSync(file, 'utf8');
const packageName = JSON.parse(read('package.json')).name;
const catalogue = `${packageName}/${PLUGIN}`;

function write(file, text) {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, text);
}

function sharedFiles(pattern) {
  const files = readdirSync(SHARED, { recursive: true }).map((file) => join(SHARED, file));
  return files.filter((file) => pattern.test(file)).sort();
}

async function bundle(contents, loader, options = {}) {
  const { outputFiles } = await build({
    stdin: { contents, loader, resolveDir: '.' },
    bundle: true,
    minify: true,
    target: 'es2022',
    write: false,
    logLevel: 'warning',
    ...options,
  });
  return outputFiles;
}

/** The script is inline. Its source map goes into resources/, which Node-RED serves and a browser's debugger fetches. */
async function editorScript(entry) {
  const [map, script] = await bundle(entry, 'js', { sourcemap: 'external', outfile: 'editor.js' });
  write('resources/editor.js.map', map.text);
  return `${script.text}//# sourceMappingURL=resources/${packageName}/editor.js.map\n`;
}

async function pluginHtml(types) {
  const editors = types.map((type) => `'${type}': () => require('./nodes/${type}/editor')`);
  const entry = `require('./nodes/${PLUGIN}/editor').loadEditors({ ${editors.join(', ')} });`;
  const styles = sharedFiles(/\.css$/)
    .map(read)
    .join('\n');
  const [css] = await bundle(styles, 'css');
  return `<style>${css.text}</style>\n<script>${await editorScript(entry)}</script>\n`;
}

/** In a template, `<!-- row: name -->` stands for a file of rows/, and the `wot:` of a message for the shared catalogue. */
function nodeHtml(type) {
  const template = read(`nodes/${type}/editor.html`)
    .replace(/<!-- row: ([\w-]+) -->/g, (_, name) => read(`${SHARED}/rows/${name}.html`).trim())
    .replace(/data-i18n="[^"]*"/g, (attribute) => attribute.replace(/\bwot:/g, `${catalogue}:`));
  return `${template}<script>(window.thingwireEditors ??= []).push('${type}');</script>\n`;
}

/** Each locales/<language>/<section>.json of the shared code becomes one section of the plugin's catalogue. */
function mergeCatalogues() {
  for (const file of sharedFiles(/locales.*\.json$/)) {
    const target = `dist/nodes/${PLUGIN}/locales/${basename(dirname(file))}/${PLUGIN}.json`;
    const messages = existsSync(target) ? JSON.parse(read(target)) : {};
    write(target, JSON.stringify({ ...messages, [basename(file, '.json')]: JSON.parse(read(file)) }));
  }
}

export async function buildEditor() {
  const types = readdirSync('nodes').filter((folder) => existsSync(`nodes/${folder}/editor.html`));
  for (const type of types) write(`dist/nodes/${type}/${type}.html`, nodeHtml(type));
  write(`dist/nodes/${PLUGIN}/${PLUGIN}.html`, await pluginHtml(types));
  mergeCatalogues();
  // Node-RED looks for a module's icons beside its node files.
  cpSync('icons', 'dist/nodes/wot-thing/icons', { recursive: true });
}
