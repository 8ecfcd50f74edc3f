// The baseline for mounting: ssh2 logins to the ports in a file, and nothing more.
import { readFileSync } from 'node:fs';
import pLimit from 'p-limit';
import { bareLogin } from './bare-session.ts';

const ports: number[] = JSON.parse(readFileSync(process.argv[2] ?? '', 'utf8'));
const [start, memory] = [performance.now(), process.memoryUsage.rss()];
await pLimit(128).map(ports, bareLogin);
const rate = (ports.length / (performance.now() - start)) * 1000;
console.log(`listening on ${rate},${(process.memoryUsage.rss() - memory) / 1024 / ports.length}`);
