import type { Command } from 'commander';
import { numberBetween } from '../cli/options.js';
import { describeError, echo, toolCommand, type ToolOptions } from './client.js';
import { type EchoOutcome, MAX_WAIT_SECONDS } from './protocol.js';

const PROBES_PER_HOP = 3;
const PROBE_BYTES = 32;

interface Options extends ToolOptions {
  maxHops: number;
  wait: number;
}

export function tracerouteCommand(): Command {
  const seconds = numberBetween(0.01, MAX_WAIT_SECONDS);
  return toolCommand('traceroute', 'list the routers on the way, by echo requests', '172.20.0.9')
    .option('-m, --max-hops <count>', 'give up after this many', numberBetween(1, 255), 30)
    .option('-w, --wait <seconds>', 'how long to wait for each hop', seconds, 2)
    .action(traceroute);
}

/** The exit status is 1 unless the address itself answered. */
async function traceroute(address: string, options: Options): Promise<void> {
  const { stateDir, routingInstance, maxHops, wait } = options;
  const request = { routingInstance, address, size: PROBE_BYTES, timeoutMs: wait * 1000 };
  console.log(`traceroute to ${address} in ${routingInstance}, ${maxHops} hops max`);
  for (let hopLimit = 1; hopLimit <= maxHops; hopLimit++) {
    const outcomes = await Promise.all(
      Array.from({ length: PROBES_PER_HOP }, (_, sequence) =>
        echo(stateDir, { ...request, hopLimit, sequence }),
      ),
    );
    console.log(`${String(hopLimit).padStart(2)}  ${describe(outcomes)}`);
    if (outcomes.some(({ kind }) => kind === 'reply')) return;
    if (outcomes.some((outcome) => refusalOf(outcome) !== undefined)) break;
  }
  process.exitCode = 1;
}

function refusalOf(outcome: EchoOutcome): string | undefined {
  const isRefusal = outcome.kind === 'error' && outcome.code !== 'ETIMEDOUT';
  return isRefusal ? describeError(outcome.code) : undefined;
}

/** An address is printed when it differs from the one before. */
function describe(outcomes: readonly EchoOutcome[]): string {
  const words: string[] = [];
  let latest: string | undefined;
  for (const outcome of outcomes) {
    if (outcome.kind === 'silence') {
      words.push('*');
      continue;
    }
    if (outcome.from !== latest) words.push((latest = outcome.from));
    const refusal = refusalOf(outcome);
    words.push(`${outcome.milliseconds.toFixed(3)} ms${refusal ? ` (${refusal})` : ''}`);
  }
  return words.join('  ');
}
