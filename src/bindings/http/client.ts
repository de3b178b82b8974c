export * from '../../net/http/client';
