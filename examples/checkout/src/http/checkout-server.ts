import type { Server } from 'node:http';
import {
  addAttributes,
  CircuitOpenError,
  ForbiddenError,
  isTransient,
  RateLimitError,
  ValidationError,
} from 'callwrap';
import { OutOfStockError } from '../shop/inventory.js';
import type { Order } from '../shop/order.js';
import type { Orders } from '../shop/orders.js';
import { GatewayError } from '../shop/payments.js';
import { currentUser, type User } from '../shop/user.js';
import { createJsonServer, type Reply } from './json-server.js';

/** Stands in for a session store. */
const USERS = new Map<string | undefined, User>([
  ['Bearer demo', { id: 'c-42', roles: ['customer'] }],
]);

function replyTo(error: unknown): Reply {
  if (error instanceof ValidationError) return [400, { error: 'invalid', issues: error.issues }];
  if (error instanceof ForbiddenError) return [403, { error: 'sign in as a customer' }];
  if (error instanceof OutOfStockError) return [409, { error: error.message }];
  if (error instanceof RateLimitError) return [429, { error: 'too many orders, try again soon' }];
  if (error instanceof GatewayError && error.status === 402) return [402, { error: 'declined' }];
  if (error instanceof CircuitOpenError || isTransient(error)) {
    return [503, { error: 'payments are unavailable' }];
  }
  throw error;
}

/** `POST /orders`. The body goes to `place` as it came, since `@validate` checks it there. */
export function createCheckoutServer(orders: Pick<Orders, 'place'>): Server {
  return createJsonServer('/orders', async (body, { headers }) => {
    const user = USERS.get(headers.authorization);
    // Every span and log line of this request gets it, the server's span included.
    if (user) addAttributes({ 'customer.id': user.id });
    try {
      return [201, await currentUser.run(user, () => orders.place(body as Order))];
    } catch (error) {
      return replyTo(error);
    }
  });
}
