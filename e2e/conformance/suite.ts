import { mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Process } from '../../lab/process.js';
import type { ClusterAccess } from '../cluster/access.js';
import { LOG_DIR } from '../cluster/namespace-cluster.js';
import { program } from '../cluster/programs.js';
import { type Focus, NEVER } from './focus.js';

export interface Outcome {
  /** Ginkgo's word: passed, skipped, failed, panicked, timedout and so on. */
  state: string;
  /** Why it did not pass. */
  message: string;
}

/** The part of Ginkgo's JSON report that is read. */
interface SpecReport {
  ContainerHierarchyTexts: string[] | null;
  LeafNodeType: string;
  LeafNodeText: string;
  State: string;
  Failure?: { Message: string; Location: { FileName: string; LineNumber: number } };
}

export const TIME_LIMIT_MINUTES = 60;

/** Upstream's network tests, run by Ginkgo on the control plane's node. */
export class UpstreamSuite {
  constructor(
    private readonly cluster: ClusterAccess,
    private readonly focus: Focus,
  ) {}

  /** The names of the tests in focus. */
  async list(): Promise<string[]> {
    const outcomes = await this.ginkgo('list', ['--dry-run']);
    const chosen = [...outcomes].filter(([, { state }]) => state === 'passed');
    return chosen.map(([name]) => name).sort();
  }

  /** Runs them, and gives their outcomes by name. The report and the log are named after `title`. */
  run(title: string): Promise<Map<string, Outcome>> {
    return this.ginkgo(title, [`--procs=${this.focus.processes}`]);
  }

  private async ginkgo(title: string, options: string[]): Promise<Map<string, Outcome>> {
    const [report, log] = ['json', 'log'].map((end) => join(LOG_DIR, `upstream-${title}.${end}`));
    mkdirSync(LOG_DIR, { recursive: true });
    rmSync(report, { force: true });
    const command = [
      ...Object.values(this.cluster.nodes).at(-1)!,
      program('ginkgo'),
      ...options,
      '--label-filter=sig-network',
      `--focus=${this.focus.pattern}`,
      `--skip=${NEVER.join('|')}`,
      `--timeout=${TIME_LIMIT_MINUTES}m`,
      `--output-dir=${LOG_DIR}`,
      `--json-report=upstream-${title}.json`,
      '--no-color',
      '--silence-skips',
      program('network.test', 'conformance'),
      '--',
      '--provider=skeleton',
      `--num-nodes=${Object.keys(this.cluster.nodes).length - 1}`,
      `--kubeconfig=${this.cluster.kubeconfig}`,
      `--kubectl-path=${program('kubectl')}`,
    ];
    const { code } = await new Process(['sh', '-c', 'exec "$@" >"$0" 2>&1', log, ...command], {})
      .finished;
    const outcomes = readReport(report, log);
    if (code !== 0 && ![...outcomes.values()].some(isFailure))
      throw new Error(`Ginkgo failed outside any test. See ${log}.`);
    return outcomes;
  }
}

function isFailure(outcome: Outcome | undefined): boolean {
  return outcome !== undefined && !['passed', 'skipped', 'pending'].includes(outcome.state);
}

function readReport(path: string, log: string): Map<string, Outcome> {
  let specs: SpecReport[];
  try {
    specs = JSON.parse(readFileSync(path, 'utf8'))[0].SpecReports;
  } catch (cause) {
    throw new Error(`Ginkgo left no report. See ${log}.`, { cause });
  }
  const outcomes = new Map<string, Outcome>();
  for (const { ContainerHierarchyTexts, LeafNodeType, LeafNodeText, State, Failure } of specs) {
    if (LeafNodeType !== 'It') continue;
    const name = [...(ContainerHierarchyTexts ?? []), LeafNodeText].join(' ');
    // Upstream gives a few tests the same name. One's success must not hide another's failure.
    if (isFailure(outcomes.get(name))) continue;
    const place = Failure && `${Failure.Location.FileName}:${Failure.Location.LineNumber}`;
    outcomes.set(name, {
      state: State,
      message: Failure ? `${Failure.Message.slice(0, 1000)} (${place})` : '',
    });
  }
  return outcomes;
}
