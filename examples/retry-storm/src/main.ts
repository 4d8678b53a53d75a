import { configure, retryBudget } from 'callwrap';
import { startDeadServer } from './dead-server.js';
import { type Remedy, threeLayers, UnavailableError } from './layers.js';

/** The requests that a dead server receives from this many calls, one after the other. */
async function countRequests(calls: number, remedy: Remedy): Promise<number> {
  const server = await startDeadServer();
  try {
    const placeOrder = threeLayers(server.url, remedy);
    for (let i = 0; i < calls; i++) {
      await placeOrder().catch((error: unknown) => {
        if (!(error instanceof UnavailableError)) throw error;
      });
    }
    return server.requests;
  } finally {
    server.close();
  }
}

function printRow(label: string, ...cells: (string | number)[]): void {
  console.log(label.padEnd(20) + cells.map((cell) => String(cell).padStart(10)).join(''));
}

const runs: [label: string, calls: number, remedy: Remedy][] = [
  ['no remedy', 10, {}],
  ['skipExhausted', 10, { skipExhausted: true }],
  // No allowance per second, so that the count does not depend on the machine's speed.
  ['shared 10% budget', 1000, { budget: retryBudget({ ratio: 0.1, minPerSecond: 0 }) }],
];

// Every call fails, and the lines about that would bury the table.
configure({ logger: false });
console.log('Three layers of three attempts, against a server that always answers 503\n');
printRow('', 'calls', 'requests', 'per call');
for (const [label, calls, remedy] of runs) {
  const requests = await countRequests(calls, remedy);
  printRow(label, calls, requests, (requests / calls).toFixed(2));
}
