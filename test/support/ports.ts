export { freePort } from '../../scripts/jaeger/src/free-port.js';

const ATTEMPTS = 3;

/**
 * Runs `start`, which has to take new ports each time, again if its server finds one in use. Only a
 * program that asks for that very number can do that, or a system set to choose among all ports.
 */
export async function retryIfPortTaken<T>(start: () => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await start();
    } catch (error) {
      if (attempt === ATTEMPTS || !/address already in use/i.test(String(error))) throw error;
    }
  }
}
