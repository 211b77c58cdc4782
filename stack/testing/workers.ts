import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { Worker } from 'node:worker_threads';
import { buildSync } from 'esbuild';

/** Runs a TypeScript file on a real thread. Resolves to the first message that it posts. */
export async function runWorker<Result>(script: URL, workerData: unknown): Promise<Result> {
  const entryPoints = [fileURLToPath(script)];
  const { outputFiles } = buildSync({ entryPoints, bundle: true, platform: 'node', write: false });
  const worker = new Worker(outputFiles[0].text, { eval: true, workerData });
  const [result] = await once(worker, 'message');
  return result;
}
