export * from '@callwrap/node';
