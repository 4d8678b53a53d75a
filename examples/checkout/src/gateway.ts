import { startTelemetry } from 'callwrap/node';
import { createGatewayServer } from './http/gateway-server.js';
import { instrumentations } from './http/instrumentations.js';
import { serve } from './http/serve.js';
import { settings } from './settings.js';

startTelemetry({ serviceName: 'gateway', instrumentations });

await serve(createGatewayServer(), settings.gatewayPort);
