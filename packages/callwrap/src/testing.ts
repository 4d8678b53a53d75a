export * from '@callwrap/testing';
