import { randomUUID } from 'node:crypto';
import { authorize, logged, timed, validate } from 'callwrap';
import type { Inventory } from './inventory.js';
import { type Order, orderSchema, type Receipt } from './order.js';
import type { Payments } from './payments.js';
import { hasRole } from './user.js';

export class Orders {
  readonly #inventory: Inventory;
  readonly #payments: Payments;

  constructor(inventory: Inventory, payments: Payments) {
    this.#inventory = inventory;
    this.#payments = payments;
  }

  @timed
  @logged({ args: true }) // cardToken is redacted, as its name looks like a secret.
  @authorize({ allow: () => hasRole('customer') })
  @validate({ args: [orderSchema] })
  async place({ sku, quantity, cardToken }: Order): Promise<Receipt> {
    const orderId = randomUUID();
    const cents = quantity * (await this.#inventory.price(sku));
    await this.#inventory.reserve(sku, quantity);
    try {
      const chargeId = await this.#payments.charge(orderId, cents, cardToken);
      return { orderId, chargeId, cents };
    } catch (error) {
      await this.#inventory.release(sku, quantity);
      throw error;
    }
  }
}
