import { setTimeout as sleep } from 'node:timers/promises';
import { cached, timed } from 'callwrap';
import { settings } from '../settings.js';
import type { Sku } from './order.js';

export class OutOfStockError extends Error {
  override name = 'OutOfStockError';
}

@timed // On a class, it times every method.
export class Inventory {
  readonly #products = {
    tea: { cents: 450, stock: 100_000_000 },
    mug: { cents: 1200, stock: 500 },
    kettle: { cents: 3900, stock: 0 },
  };

  @cached({ ttlMs: 60_000 })
  async price(sku: Sku): Promise<number> {
    await databaseRoundTrip();
    return this.#products[sku].cents;
  }

  async reserve(sku: Sku, quantity: number): Promise<void> {
    await databaseRoundTrip();
    if (this.#products[sku].stock < quantity) throw new OutOfStockError(`${sku} is out of stock`);
    this.#products[sku].stock -= quantity;
  }

  async release(sku: Sku, quantity: number): Promise<void> {
    await databaseRoundTrip();
    this.#products[sku].stock += quantity;
  }
}

async function databaseRoundTrip(): Promise<void> {
  if (settings.databaseLatencyMs > 0) await sleep(settings.databaseLatencyMs);
}
