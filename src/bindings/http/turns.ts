export * from '../../net/turns';
export const hasGivenWay = (_stream: unknown): boolean => false;
