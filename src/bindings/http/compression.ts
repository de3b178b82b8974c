export * from '../../net/http/compression';
