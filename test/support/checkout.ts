import { launch } from '../../examples/checkout/src/demo/launch.js';

/** A window that the third order is still inside, and so waits for, on a loaded machine too. */
export const LONG_WINDOW = { CHARGE_WINDOW_MS: '4000', CHARGE_MAX_WAIT_MS: '60000' };

/** The checkout example as two processes that see none of the shell's variables. */
export async function startCheckout(
  checkoutEnv: NodeJS.ProcessEnv,
  gatewayEnv: NodeJS.ProcessEnv = checkoutEnv,
) {
  const logs: Record<'checkout' | 'gateway', any[]> = { checkout: [], gateway: [] };
  const rawLogs: Record<keyof typeof logs, string[]> = { checkout: [], gateway: [] };
  const start = (name: keyof typeof logs, env: NodeJS.ProcessEnv) =>
    launch(name, env, (line) => {
      rawLogs[name].push(line);
      logs[name].push(JSON.parse(line));
    });

  const gateway = await start('gateway', gatewayEnv);
  const checkout = await start('checkout', { ...checkoutEnv, GATEWAY_URL: gateway.url }).catch(
    async (error) => {
      await gateway.stop();
      throw error;
    },
  );
  const stop = async (): Promise<void> => {
    await checkout.stop();
    await gateway.stop();
  };
  return { url: checkout.url, logs, rawLogs, stop, [Symbol.asyncDispose]: stop };
}
