import { startTelemetry } from 'callwrap/node';
import { createCheckoutServer } from './http/checkout-server.js';
import { instrumentations } from './http/instrumentations.js';
import { serve } from './http/serve.js';
import { settings } from './settings.js';
import { Inventory } from './shop/inventory.js';
import { Orders } from './shop/orders.js';
import { Payments } from './shop/payments.js';

startTelemetry({ serviceName: 'checkout', instrumentations });

const orders = new Orders(new Inventory(), new Payments(settings.gatewayUrl));
await serve(createCheckoutServer(orders), settings.checkoutPort);
