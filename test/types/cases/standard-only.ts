import { logged, timed, timeout, traced } from 'callwrap';

export class Members {
  @traced accessor stock = 0;

  @logged({ args: (id) => id.toFixed() })
  @timeout({ ms: 1 })
  arrow = async (id: number): Promise<number> => this.#hidden(id);

  // @ts-expect-error a synchronous function cannot time out
  @timeout({ ms: 1 })
  syncArrow = (): number => 1;

  @timed({ onTiming: ({ args }) => args[0].toFixed() })
  #hidden(id: number): number {
    return id;
  }

  @logged({ args: (value) => value.trim() })
  set label(_value: string) {}
}
