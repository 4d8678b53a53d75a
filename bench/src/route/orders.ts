// The application that every side serves. It does almost nothing, so that telemetry stands out.
export const ROUTE = '/orders/:id';
/** The server's span, and one for each method. */
export const SPANS_PER_REQUEST = 4;

export interface Order {
  id: number;
  sku: string;
  cents: number;
  inStock: boolean;
}

export type Handler = (id: string) => Promise<Order>;

type Method<This, Arg, Result> = (this: This, arg: Arg) => Promise<Result>;

/** What one side adds to the application. */
export interface Telemetry {
  /** The decorator of each method. */
  observed<This, Arg, Result>(
    method: Method<This, Arg, Result>,
    context: ClassMethodDecoratorContext<This, Method<This, Arg, Result>>,
  ): Method<This, Arg, Result>;
  /** Runs in the handler, for a side that does not find the route by itself. */
  setRoute?(route: string): void;
  /** Runs at the start of the handler, for a side that records who asks. */
  identify?(orderId: number): void;
  flush(): Promise<unknown>;
}

export function createHandler({ observed, setRoute, identify }: Telemetry): Handler {
  class Orders {
    @observed
    async find(id: number): Promise<{ id: number; sku: string }> {
      return { id, sku: 'tea' };
    }

    @observed
    async price(id: number): Promise<number> {
      return id * 2;
    }

    @observed
    async inStock(sku: string): Promise<boolean> {
      return sku === 'tea';
    }
  }

  const orders = new Orders();
  return async (param) => {
    identify?.(Number(param));
    setRoute?.(ROUTE);
    const { id, sku } = await orders.find(Number(param));
    const cents = await orders.price(id);
    const inStock = await orders.inStock(sku);
    return { id, sku, cents, inStock };
  };
}

export function expectedBody(id: number): string {
  return `{"id":${id},"sku":"tea","cents":${id * 2},"inStock":true}`;
}
