export * from '../../net/http/endpoint';
