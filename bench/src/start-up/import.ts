// Prints the milliseconds that importing the named modules takes.
const began = performance.now();
for (const name of process.argv.slice(2)) await import(name);
const ms = performance.now() - began;
console.log(ms);

export {};
