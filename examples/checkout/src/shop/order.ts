import { z } from 'zod';

export const orderSchema = z.object({
  sku: z.enum(['tea', 'mug', 'kettle']),
  quantity: z.int().min(1).max(100),
  cardToken: z.string().max(64),
});

export type Order = z.infer<typeof orderSchema>;
export type Sku = Order['sku'];

export interface Receipt {
  orderId: string;
  chargeId: string;
  cents: number;
}
