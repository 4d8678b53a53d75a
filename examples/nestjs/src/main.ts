import { createApp } from './app.js';

const app = await createApp();
await app.listen(Number(process.env.PORT ?? 3000), '127.0.0.1');
console.error(`Try: curl -H 'x-role: reader' ${await app.getUrl()}/books/1`);
