import { createApp } from './app.js';

const url = await createApp().listen({ port: Number(process.env.PORT ?? 3000), host: '127.0.0.1' });
console.error(`Try: curl -X POST ${url}/stock/apple/reserve`);
