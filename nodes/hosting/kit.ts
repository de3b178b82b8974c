export { AffordanceNode } from './affordance-node';
export { HostNode } from './host-node';
export { invocationIn, reply } from './invocation';
export { keepValue, restoreValue } from './kept-value';
