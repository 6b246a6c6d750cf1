import { startServer } from './server.mjs';

const { url } = await startServer('dist/zoneless', { port: Number(process.env.PORT ?? 4200) });
console.log(`Open ${url}. Ctrl+C stops the server.`);
