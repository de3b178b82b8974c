export { connect } from './connection';
export { describe } from './describe';
