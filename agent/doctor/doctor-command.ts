import { Command } from 'commander';
import { AgentUnreachableError } from '../../cni/agent-socket.js';
import { outputOption, stateDirOption } from '../cli/options.js';
import { formatJson, formatTable } from '../cli/terminal.js';
import { callAgent } from '../control/client.js';
import type { Examination, Finding } from './finding.js';
import { checkPeers } from './peers.js';

const TIMEOUT_MS = 30_000;

const HELP = `
Run it as root on the node, or in the agent's container. The exit status is 1 if any check fails.

Example:
  podrouter doctor --cni-conf-dir /etc/cni/net.d`;

interface Options {
  cniConfDir: string;
  stateDir: string;
  output: 'text' | 'json';
}

export function doctorCommand(): Command {
  return new Command('doctor')
    .description('check this node: its kernel, firewall, routes, CNI configuration, MTU and peers')
    .option('--cni-conf-dir <dir>', 'where the runtime finds configurations', '/etc/cni/net.d')
    .addOption(outputOption())
    .addOption(stateDirOption())
    .addHelpText('after', HELP)
    .action(async ({ cniConfDir, stateDir, output }: Options) => {
      const machine = await import('./machine.js');
      const findings = oneForEachCheck([
        machine.checkCapabilities(),
        machine.checkKernel(),
        machine.checkCniConfiguration(cniConfDir),
        ...(await checkAgent(stateDir)),
      ]);
      const rows = findings.map(({ check, status, detail }) => [check, status, detail]);
      const table = formatTable([['CHECK', 'STATUS', 'DETAIL'], ...rows]);
      console.log(output === 'json' ? formatJson(findings) : table);
      if (findings.some(({ status }) => status === 'failed')) process.exitCode = 1;
    });
}

/** The agent makes some of our checks too. Ours stands unless only the agent finds a fault. */
function oneForEachCheck(findings: readonly Finding[]): Finding[] {
  const byCheck = new Map<string, Finding>();
  for (const finding of findings) {
    const first = byCheck.get(finding.check);
    const isWorse = finding.status === 'failed' && first?.status !== 'failed';
    if (!first || isWorse) byCheck.set(finding.check, finding);
  }
  return [...byCheck.values()];
}

async function checkAgent(stateDir: string): Promise<Finding[]> {
  try {
    const request = { method: 'doctor', params: {} };
    const { findings, peers } = (await callAgent(stateDir, request, TIMEOUT_MS)) as Examination;
    return [...findings, await checkPeers(stateDir, peers)];
  } catch (error) {
    if (!(error instanceof AgentUnreachableError)) throw error;
    return [{ check: 'agent', status: 'failed', detail: error.message }];
  }
}
