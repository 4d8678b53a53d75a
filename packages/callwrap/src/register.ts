import '@callwrap/node/register';
