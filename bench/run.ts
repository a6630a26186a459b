import { readdirSync } from 'node:fs';
import { cpus, totalmem } from 'node:os';

// Every other file here is a topic whose default export runs it: `npm run bench -- [TOPIC [ARGUMENT...]]`.
const topics = readdirSync(import.meta.dirname)
  .filter((name) => name.endsWith('.ts') && !['run.ts', 'measure.ts'].includes(name))
  .map((name) => name.slice(0, -'.ts'.length));
const [chosen, ...args] = process.argv.slice(2);
if (chosen && !topics.includes(chosen)) throw new Error(`No benchmark ${chosen}. There are: ${topics.join(', ')}.`);

process.env.AWS_EC2_METADATA_DISABLED = 'true';
console.log(`${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}`);
for (const topic of chosen ? [chosen] : topics) await (await import(`./${topic}.ts`)).default(args);
