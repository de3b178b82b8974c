export * from '../../net/http/head';
