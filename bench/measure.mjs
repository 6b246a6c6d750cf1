// One measurement in a process of its own: node bench/measure.mjs <workload> <contestant> <size>
import { workloads } from './workloads.mjs';

const [workload, contestant, sizeText] = process.argv.slice(2);
const size = Number(sizeText);
const run = await workloads[workload].contestants[contestant](size);

const bytesBefore = process.memoryUsage.rss();
const startedAt = performance.now();
const right = await run();
const ms = performance.now() - startedAt;

if (right !== size) throw new Error(`${contestant} got ${right} of ${size} right in ${workload}`);
const megabytes = (process.resourceUsage().maxRSS * 1024 - bytesBefore) / 2 ** 20;
console.log(JSON.stringify({ ms, megabytes }));
