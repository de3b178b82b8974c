import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';
import { importDirection } from './scripts/lint-imports.mjs';

/** The files that may set a timer, since their protocol prescribes it. */
const prescribedTimers = [
  'src/bindings/coap/dtls.ts', // RFC 6347, 4.2.4: retransmitting the handshake
  'src/bindings/coap/message-layer.ts', // RFC 7252, 5.2.2: the empty ACK before a separate response
  'src/bindings/coap/transmission.ts', // RFC 7252, 4.2: retransmitting a confirmable message
];
const timers = [
  'Identifier[name=/^set(Timeout|Interval)$/]',
  'Literal[value=/^(node:)?timers(.promises)?$/]',
  'MemberExpression[object.name="AbortSignal"][property.name="timeout"]',
].map((selector) => ({ selector, message: "Wait, retry and probe with src/net, or with an integration's context." }));

const unused = { argsIgnorePattern: '^_', varsIgnorePattern: '^_', ignoreRestSiblings: true };

export default defineConfig(
  { ignores: ['**/dist', '.demo', 'coverage', '**/node_modules'] },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: { eqeqeq: 'error', 'prefer-const': 'error', 'no-unused-vars': ['error', unused] },
  },
  { files: ['test/**/*.js'], languageOptions: { sourceType: 'commonjs', globals: globals.mocha } },
  { files: ['bench/**/*.js'], languageOptions: { sourceType: 'commonjs' } },
  // These files hold functions that run inside the editor's page.
  {
    files: ['test/editor/**/*.js', 'test/support/editor.js', 'bench/editor*.js', 'bench/cases/discovery.js'],
    languageOptions: { globals: { ...globals.browser, RED: 'readonly', $: 'readonly' } },
  },
  {
    files: ['**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { project: ['tsconfig.json', 'nodes/editor/tsconfig.json'] } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/consistent-type-imports': ['error', { disallowTypeAnnotations: false }],
      // Heavy libraries load on first use, by `require`, so that preparing an operation stays synchronous.
      '@typescript-eslint/no-require-imports': 'off',
      '@typescript-eslint/no-unused-vars': ['error', unused],
    },
  },
  {
    files: ['{src,nodes,demo,companions}/**/*.{ts,js}'],
    plugins: { thingwire: { rules: { 'import-direction': importDirection } } },
    rules: { 'thingwire/import-direction': 'error' },
  },
  {
    files: ['src/{bindings,integrations}/**/*.{ts,js}', 'companions/**/*.ts'],
    ignores: prescribedTimers,
    rules: { 'no-restricted-syntax': ['error', ...timers] },
  },
);
