/** The hosting code. It loads with the first deployed hosting node, not with Node-RED. */
export function hostingKit(): typeof import('./kit') {
  return require('./kit') as typeof import('./kit');
}
