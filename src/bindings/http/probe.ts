export * from '../../net/http/probe';
