export * from '../../net/http/transport';
