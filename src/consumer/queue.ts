export { abandoned } from '../net/queue';
